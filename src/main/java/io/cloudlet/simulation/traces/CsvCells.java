package io.cloudlet.simulation.traces;

import java.util.ArrayList;
import java.util.List;

/** Splits one line of CSV. */
final class CsvCells {
  private CsvCells() {}

  /**
   * The line's cells, trimmed and without their quotes. Throws an {@link IllegalArgumentException}
   * if a quote is left open.
   */
  static List<String> of(String line, char separator) {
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
