package io.cloudlet.dissemination.catalogue;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.charset.Charset;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.zip.GZIPInputStream;

/** Turns the bytes of a list into text, however it was compressed and encoded. */
final class ListText {
  /**
   * Stands for bytes that are not valid. They do no harm outside a URL, as in a column of notes.
   */
  static final char UNREADABLE = '\uFFFD';

  private static final Pattern DECLARED =
      Pattern.compile("\\s*<\\?xml[^>]*encoding=[\"']((?i:iso-8859|windows)-\\d+)[\"']");
  private static final Pattern INVISIBLE = Pattern.compile("[\\uFEFF\\u200B\\u2060]|\\x1A\\z");

  private ListText() {}

  /** Throws an {@link IllegalArgumentException} that names the cause. */
  static String of(byte[] file) {
    byte[] bytes =
        file.length > 1 && file[0] == 0x1F && file[1] == (byte) 0x8B ? gunzip(file) : file;
    if (bytes.length > UrlList.MAX_BYTES) {
      throw new IllegalArgumentException("a list may have at most 16 MiB");
    }
    String start = new String(bytes, 0, Math.min(bytes.length, 200), ISO_8859_1);
    if (start.startsWith("PK\3\4") || start.startsWith("\u00D0\u00CF\u0011\u00E0")) {
      throw new IllegalArgumentException("it is a workbook or a zip archive; save the list as CSV");
    }
    String text = new String(bytes, charsetOf(start));
    if (text.indexOf('\0') >= 0) {
      throw new IllegalArgumentException("it is not text in UTF-8 or UTF-16, plain or gzipped");
    }
    return INVISIBLE.matcher(text).replaceAll("");
  }

  private static byte[] gunzip(byte[] file) {
    try (GZIPInputStream in = new GZIPInputStream(new ByteArrayInputStream(file))) {
      return in.readNBytes(UrlList.MAX_BYTES + 1);
    } catch (IOException e) {
      throw new IllegalArgumentException("the gzip file is cut short or damaged", e);
    }
  }

  private static Charset charsetOf(String start) {
    Matcher declared = DECLARED.matcher(start);
    if (declared.lookingAt() && Charset.isSupported(declared.group(1))) {
      return Charset.forName(declared.group(1));
    }
    if (start.startsWith("\u00FF\u00FE") || start.startsWith("\u00FE\u00FF")) {
      return UTF_16;
    }
    return start.indexOf('\0') == 0 ? UTF_16BE : start.indexOf('\0') == 1 ? UTF_16LE : UTF_8;
  }
}
