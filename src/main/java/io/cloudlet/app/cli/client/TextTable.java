package io.cloudlet.app.cli.client;

import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Rows of text, for a terminal or a spreadsheet. The first row is the heading. */
public record TextTable(List<List<String>> rows) {
  /** The first {@code textColumns} are aligned left, and the others right. */
  public String aligned(int textColumns) {
    int[] widths =
        IntStream.range(0, rows.get(0).size())
            .map(
                column ->
                    rows.stream().mapToInt(row -> row.get(column).length()).reduce(1, Math::max))
            .toArray();
    return rows.stream()
        .map(
            row ->
                IntStream.range(0, widths.length)
                    .mapToObj(
                        column ->
                            String.format(
                                "%" + (column < textColumns ? "-" : "") + widths[column] + "s",
                                row.get(column)))
                    .collect(Collectors.joining("  "))
                    .stripTrailing())
        .collect(Collectors.joining("\n"));
  }

  /**
   * Returns the rows as CSV. A text cell that a spreadsheet would take for a formula, a number or a
   * date gets a leading apostrophe.
   */
  public String csv(int textColumns) {
    return rows.stream()
        .map(
            row ->
                IntStream.range(0, row.size())
                    .mapToObj(
                        column -> column < textColumns ? asText(row.get(column)) : row.get(column))
                    .collect(Collectors.joining(",")))
        .collect(Collectors.joining("\n"));
  }

  private static String asText(String cell) {
    String safe = cell.matches("(?s)[=+@\\s-].*|[\\d.eE-]*\\d") ? "'" + cell : cell;
    return safe.matches("[\\w.'-]*") ? safe : '"' + safe.replace("\"", "\"\"") + '"';
  }
}
