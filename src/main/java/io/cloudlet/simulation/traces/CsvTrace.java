package io.cloudlet.simulation.traces;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.simulation.Trace;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Reads a trace with the column {@code object}, and perhaps {@code client} and {@code bytes}. */
public final class CsvTrace {
  private static final int MAX_LINES_BEFORE_THE_HEADER = 20;
  private static final Pattern BYTES = Pattern.compile("(\\d{1,13})(?:[.,]00?)?");

  private record CsvHeader(String line, char separator, List<String> names) {
    String cell(List<String> row, String name) {
      int column = names.indexOf(name);
      return column < 0 || column >= row.size() ? "" : row.get(column);
    }
  }

  private CsvTrace() {}

  /** Throws an {@link IllegalArgumentException} that names the line at fault. */
  public static Trace read(InputStream file, int nodes) throws IOException {
    try (TextLines lines = new TextLines(file)) {
      CsvHeader header = headerOf(lines);
      TraceNumbering requests = new TraceNumbering(nodes);
      for (String line = lines.next(); line != null; line = lines.next()) {
        try {
          if (!line.equals(header.line())) {
            add(requests, header, line);
          }
        } catch (IllegalArgumentException wrong) {
          throw new IllegalArgumentException(
              "line " + lines.number() + ": " + wrong.getMessage() + ": " + lines.shown(line),
              wrong);
        }
      }
      if (requests.trace().length() == 0) {
        throw new IllegalArgumentException("there is no request below the header");
      }
      return requests.trace();
    }
  }

  private static CsvHeader headerOf(TextLines lines) throws IOException {
    for (int tried = 0; tried < MAX_LINES_BEFORE_THE_HEADER; tried++) {
      String line = requireNonNullElse(lines.next(), "");
      for (char separator : ",;\t|".toCharArray()) {
        List<String> names =
            cellsOf(
                line.replace('"', ' ').replaceAll("[^\t -~]", " ").toLowerCase(Locale.ROOT),
                separator);
        if (names.contains("object")) {
          if (Stream.of("object", "client", "bytes")
              .anyMatch(name -> Collections.frequency(names, name) > 1)) {
            throw new IllegalArgumentException(
                "line "
                    + lines.number()
                    + ": two columns have the same name: "
                    + lines.shown(line));
          }
          return new CsvHeader(line, separator, names);
        }
      }
    }
    throw new IllegalArgumentException(
        "none of the first "
            + MAX_LINES_BEFORE_THE_HEADER
            + " lines is a header with the column 'object'");
  }

  private static void add(TraceNumbering requests, CsvHeader header, String line) {
    if (line.length() > TextLines.LONGEST) {
      throw new IllegalArgumentException(
          "a line may have at most " + TextLines.LONGEST + " characters");
    }
    List<String> row = cellsOf(line, header.separator());
    String object = header.cell(row, "object");
    if (object.isEmpty()) {
      if (!String.join("", row).isEmpty()) {
        throw new IllegalArgumentException("the object is missing");
      }
      return;
    }
    if (row.size() > header.names().size()
        && !String.join("", row.subList(header.names().size(), row.size())).isEmpty()) {
      throw new IllegalArgumentException("there are more cells than the header has");
    }
    requests.add(header.cell(row, "client"), object, bytesOf(header.cell(row, "bytes")));
  }

  private static long bytesOf(String cell) {
    if (cell.isEmpty() || cell.equals("-")) {
      return -1;
    }
    Matcher number = BYTES.matcher(cell);
    if (!number.matches()) {
      throw new IllegalArgumentException(
          "bytes must be a whole number of up to 13 digits, with no separators");
    }
    return Long.parseLong(number.group(1));
  }

  /**
   * The line's cells, trimmed and without their quotes. Throws an {@link IllegalArgumentException}
   * if a quote is left open.
   */
  private static List<String> cellsOf(String line, char separator) {
    List<String> cells = new ArrayList<>(4);
    StringBuilder cell = new StringBuilder();
    boolean quoted = false;
    for (int i = 0; i < line.length(); i++) {
      char c = line.charAt(i);
      if (c == '"' && quoted && line.startsWith("\"", i + 1)) {
        cell.append(line.charAt(++i));
      } else if (c == '"' && (quoted || cell.toString().isBlank())) {
        quoted = !quoted;
      } else if (c == separator && !quoted) {
        cells.add(cell.toString().strip());
        cell.setLength(0);
      } else {
        cell.append(c);
      }
    }
    if (quoted) {
      throw new IllegalArgumentException("a quote is not closed");
    }
    cells.add(cell.toString().strip());
    return cells;
  }
}
