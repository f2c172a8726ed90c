package io.cloudlet.dissemination.catalogue;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.StringReader;
import java.nio.charset.Charset;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import java.util.zip.GZIPInputStream;
import javax.xml.stream.XMLInputFactory;
import javax.xml.stream.XMLStreamConstants;
import javax.xml.stream.XMLStreamException;
import javax.xml.stream.XMLStreamReader;
import org.jspecify.annotations.Nullable;

/**
 * The URLs in a sitemap, a sitemap index, a playlist, a table or a plain list; plain or gzipped.
 *
 * @param sitemaps the further lists that an index or a master playlist names
 */
public record UrlList(List<String> urls, List<String> sitemaps) {
  public static final int MAX_URLS = 100_000;
  public static final int MAX_BYTES = 16 * 1024 * 1024;

  // These bound the heap that a provider's list can take while it is parsed.
  private static final int MAX_LINES = 5 * MAX_URLS;
  private static final int MAX_CELLS = 10 * MAX_URLS;
  private static final int MAX_LINE_CHARS = 16 * 1024;

  /** For a list that has no URL of its own. */
  public static UrlList read(byte[] file) {
    return read(file, null);
  }

  /**
   * Throws an {@link IllegalArgumentException} that names the cause.
   *
   * @param base the list's own URL, to which the entries of a playlist are relative
   */
  public static UrlList read(byte[] file, @Nullable String base) {
    String text = ListText.of(file);
    UrlList list =
        text.stripLeading().startsWith("<") ? ofXml(text.stripLeading()) : ofText(text, base);
    if (list.urls().size() > MAX_URLS) {
      throw tooManyUrls();
    }
    Stream.concat(list.urls().stream(), list.sitemaps().stream())
        .filter(url -> url.indexOf(ListText.UNREADABLE) >= 0)
        .findFirst()
        .ifPresent(
            url -> {
              throw new IllegalArgumentException(
                  "the text is not UTF-8 or UTF-16, so this URL cannot be read: " + url);
            });
    return list;
  }

  public static boolean isSitemap(byte[] file) {
    return ListText.of(file).stripLeading().startsWith("<");
  }

  private static UrlList ofText(String written, @Nullable String base) {
    String text = written.replace('\u00A0', ' ');
    if (text.lines().count() > MAX_LINES) {
      throw new IllegalArgumentException("a list may have at most " + MAX_LINES + " lines");
    }
    if (text.lines().anyMatch(line -> line.length() > MAX_LINE_CHARS)) {
      throw new IllegalArgumentException(
          "a line may have at most " + MAX_LINE_CHARS + " characters");
    }
    if (text.chars().filter(c -> UrlTable.SEPARATORS.indexOf(c) >= 0).count() > MAX_CELLS) {
      throw new IllegalArgumentException("a table may have at most " + MAX_CELLS + " cells");
    }
    if (HlsPlaylist.isPlaylist(text)) {
      return HlsPlaylist.read(text, base);
    }
    List<String> column = UrlLines.isFromApt(text) ? null : UrlTable.urlsIn(text);
    return new UrlList(column != null ? column : UrlLines.urlsIn(text), List.of());
  }

  private static UrlList ofXml(String xml) {
    UrlList list = new UrlList(new ArrayList<>(), new ArrayList<>());
    try {
      list.addSitemap(xml);
    } catch (XMLStreamException e) {
      throw new IllegalArgumentException(
          "the XML is not valid: " + String.valueOf(e.getMessage()).replaceAll("\\s+", " "), e);
    }
    return list;
  }

  private static IllegalArgumentException tooManyUrls() {
    return new IllegalArgumentException("a list may have at most " + MAX_URLS + " URLs");
  }

  private void addSitemap(String xml) throws XMLStreamException {
    XMLInputFactory factory = XMLInputFactory.newDefaultFactory();
    factory.setProperty(XMLInputFactory.SUPPORT_DTD, false);
    factory.setProperty(XMLInputFactory.IS_SUPPORTING_EXTERNAL_ENTITIES, false);
    XMLStreamReader reader = factory.createXMLStreamReader(new StringReader(xml));
    String root = "";
    while (reader.hasNext()) {
      if (reader.next() != XMLStreamConstants.START_ELEMENT) {
        continue;
      }
      root = root.isEmpty() ? reader.getLocalName() : root;
      if (!root.equals("urlset") && !root.equals("sitemapindex")) {
        throw new IllegalArgumentException(
            "a sitemap starts with <urlset> or <sitemapindex>, not <" + root + ">");
      }
      if (reader.getLocalName().equals("loc")) {
        add(root.equals("urlset") ? urls : sitemaps, reader.getElementText().strip());
      }
    }
  }

  private static void add(List<String> list, String url) {
    if (list.size() == MAX_URLS) {
      throw tooManyUrls();
    }
    if (!url.isEmpty()) {
      list.add(url);
    }
  }

  /** Turns the bytes of a list into text, however it was compressed and encoded. */
  private static final class ListText {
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
        throw new IllegalArgumentException(
            "it is a workbook or a zip archive; save the list as CSV");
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
}
