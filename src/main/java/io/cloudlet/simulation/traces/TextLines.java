package io.cloudlet.simulation.traces;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.Reader;
import java.util.zip.GZIPInputStream;
import org.jspecify.annotations.Nullable;

/**
 * The lines of a text file, plain or gzipped, that are not blank. Unless the file is UTF-16, each
 * byte is one character, so names stay distinct in any encoding.
 */
final class TextLines implements AutoCloseable {
  static final int LONGEST = 64 * 1024;

  private final Reader reader;
  private final boolean bytewise;
  private final char[] buffer = new char[1 << 16];
  private final StringBuilder line = new StringBuilder();
  private int position;
  private int limit;
  private long number;
  private boolean afterCarriageReturn;

  TextLines(InputStream file) throws IOException {
    InputStream in = new BufferedInputStream(file);
    if (startsWith(in, 0x1F, 0x8B)) {
      in = new BufferedInputStream(new GZIPInputStream(in, buffer.length));
    }
    bytewise = !startsWith(in, 0xFF, 0xFE) && !startsWith(in, 0xFE, 0xFF);
    reader = new InputStreamReader(in, bytewise ? ISO_8859_1 : UTF_16);
  }

  private static boolean startsWith(InputStream in, int first, int second) throws IOException {
    in.mark(2);
    boolean matches = in.read() == first && in.read() == second;
    in.reset();
    return matches;
  }

  /** Null at the end. A line past {@link #LONGEST} is cut one character after that. */
  @Nullable String next() throws IOException {
    while (readLine()) {
      number++;
      // Files that were joined have a byte-order mark at each seam.
      String text = line.toString().strip();
      text =
          text.startsWith("\u00ef\u00bb\u00bf")
              ? text.substring(3).strip()
              : text.startsWith("\uFEFF") ? text.substring(1).strip() : text;
      if (!text.isEmpty()) {
        return text;
      }
    }
    return null;
  }

  private boolean readLine() throws IOException {
    line.setLength(0);
    while (true) {
      if (position == limit) {
        position = 0;
        limit = Math.max(0, reader.read(buffer));
        if (limit == 0) {
          return !line.isEmpty();
        }
      }
      char c = buffer[position++];
      boolean secondHalf = afterCarriageReturn && c == '\n';
      afterCarriageReturn = c == '\r';
      if (c != '\r' && c != '\n') {
        if (line.length() <= LONGEST) {
          line.append(c);
        }
      } else if (!secondHalf) {
        return true;
      }
    }
  }

  long number() {
    return number;
  }

  /** The start of some of this file's text, fit for a message. */
  String shown(String text) {
    String start = text.length() > 200 ? text.substring(0, 200) + "..." : text;
    return (bytewise ? new String(start.getBytes(ISO_8859_1), UTF_8) : start)
        .replaceAll("\\p{C}", "?");
  }

  @Override
  public void close() throws IOException {
    reader.close();
  }
}
