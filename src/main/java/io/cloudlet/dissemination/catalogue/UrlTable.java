package io.cloudlet.dissemination.catalogue;

import de.siegmar.fastcsv.reader.CommentStrategy;
import de.siegmar.fastcsv.reader.CsvParseException;
import de.siegmar.fastcsv.reader.CsvReader;
import de.siegmar.fastcsv.reader.CsvRecord;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Reads the column of URLs in CSV or TSV.
 *
 * <p>A URL may hold commas and semicolons, so a text counts as a table only on evidence: a header,
 * a tab, a cell in quotes, a URL after the first column, or a file's name before a separator.
 */
final class UrlTable {
  static final String SEPARATORS = "\t;,|";
  private static final Pattern URL_HEADING =
      Pattern.compile("(?i)(\\w+[ _-])?(url|uri|path|link|loc|location|address|href)s?");
  private static final Pattern FILE_NAME =
      Pattern.compile("[^?]*[^/]/[^?]*\\.(7z|[A-Za-z]\\w{0,7})|/[^?/]*\\.(7z|[A-Za-z]\\w{0,7})");

  // As in /a.js,b.js or /page.jsp;session=1.
  private static final Pattern REST_OF_A_URL = Pattern.compile("\\S*(=\\S*|\\.[A-Za-z]\\w{0,7})");

  private record TableRow(ListLine line, List<String> cells) {}

  private UrlTable() {}

  /**
   * Null if the text is no table. Throws an {@link IllegalArgumentException} that names the line.
   */
  static @Nullable List<String> urlsIn(String text) {
    // A header is the better evidence of which separator is meant.
    List<String> urls = urlsIn(text, true);
    return urls != null ? urls : urlsIn(text, false);
  }

  private static @Nullable List<String> urlsIn(String text, boolean needsHeader) {
    for (int i = 0; i < SEPARATORS.length(); i++) {
      char separator = SEPARATORS.charAt(i);
      List<TableRow> rows = text.indexOf(separator) < 0 ? List.of() : rowsOf(text, separator);
      int first = 0;
      while (first < rows.size() && ListLine.hasNoUrl(rows.get(first).cells())) {
        first++;
      }
      List<TableRow> titles = rows.subList(0, first);
      List<TableRow> body = rows.subList(first, rows.size());
      List<String> header = first == 0 ? List.of() : rows.get(first - 1).cells();
      if (!body.isEmpty()
          && (needsHeader ? isHeaderOf(header, body) : hasColumns(header, body, separator))) {
        return columnOf(titles, body, separator);
      }
    }
    return null;
  }

  private static List<TableRow> rowsOf(String text, char separator) {
    List<TableRow> rows = new ArrayList<>();
    List<String> lines = text.lines().toList();
    try (CsvReader<CsvRecord> reader =
        CsvReader.builder()
            .fieldSeparator(separator)
            .commentStrategy(CommentStrategy.SKIP)
            .allowExtraFields(true)
            .allowMissingFields(true)
            .allowExtraCharsAfterClosingQuote(true)
            .ofCsvRecord(text)) {
      for (CsvRecord row : reader) {
        int number = (int) row.getStartingLineNumber();
        ListLine line = new ListLine(number, lines.get(number - 1).strip());
        List<String> cells = row.getFields().stream().map(UrlTable::trimmed).toList();
        if (!cells.stream().allMatch(String::isEmpty)
            && !line.text().startsWith("#")
            && !line.text().matches("sep=.?")) {
          rows.add(new TableRow(line, cells));
        }
      }
    } catch (IOException | CsvParseException e) {
      throw new IllegalArgumentException("the table is not valid CSV: " + e.getMessage(), e);
    }
    return rows;
  }

  // CSV keeps the quotes of a cell that starts with a space, and knows no single ones.
  private static String trimmed(String cell) {
    String text = cell.strip();
    return text.length() > 1
            && "\"'".indexOf(text.charAt(0)) >= 0
            && text.endsWith(text.substring(0, 1))
        ? text.substring(1, text.length() - 1).strip()
        : text;
  }

  private static boolean isHeaderOf(List<String> header, List<TableRow> body) {
    return header.size() > 1
        && (headedColumn(header) >= 0 || header.size() == body.get(0).cells().size());
  }

  private static boolean hasColumns(List<String> header, List<TableRow> body, char separator) {
    if (separator == '\t') {
      return body.stream().anyMatch(row -> isSplit(row, separator));
    }
    return headedColumn(header) < 0
        && body.stream().allMatch(row -> isSplit(row, separator))
        && body.stream().anyMatch(UrlTable::cannotBeOneUrl);
  }

  // A separator within a comment does not count.
  private static boolean isSplit(TableRow row, char separator) {
    return row.cells().size() > 1
        && UrlLines.withoutComment(row.line().text()).indexOf(separator) >= 0;
  }

  private static boolean cannotBeOneUrl(TableRow row) {
    String first = row.cells().get(0);
    String second = row.cells().get(1);
    return !ListLine.isUrl(first)
        || row.line().text().startsWith('"' + first + '"')
        || (!second.isEmpty() && endsAtSeparator(first, second));
  }

  /** Whether a separator between these two texts is likelier to end a URL than to be part of it. */
  static boolean endsAtSeparator(String before, String after) {
    return FILE_NAME.matcher(before).matches() && !REST_OF_A_URL.matcher(after).matches();
  }

  private static int headedColumn(List<String> header) {
    return IntStream.range(0, header.size())
        .filter(column -> URL_HEADING.matcher(header.get(column)).matches())
        .findFirst()
        .orElse(-1);
  }

  private static List<String> columnOf(List<TableRow> titles, List<TableRow> body, char separator) {
    List<String> header = titles.isEmpty() ? List.of() : titles.get(titles.size() - 1).cells();
    if (headedColumn(header) < 0) {
      UrlLines.requireTitle(titles.stream().map(TableRow::line).toList());
    }
    int column = urlColumn(header, body.get(0));
    List<String> urls = new ArrayList<>();
    for (TableRow row : body) {
      List<String> cells = row.cells();
      if (cells.equals(header)) {
        continue;
      }
      if (column >= cells.size() || !ListLine.isUrl(cells.get(column))) {
        throw row.line().refusal("has no path or URL in column " + (column + 1));
      }
      if (cells.stream().anyMatch(cell -> cell.lines().skip(1).anyMatch(UrlLines::holdsAUrl))) {
        throw row.line().refusal("opens a quote that takes in the next URL");
      }
      int width = header.size() > 1 ? header.size() : body.get(0).cells().size();
      if (separator != '\t' && cells.stream().skip(width).anyMatch(cell -> !cell.isEmpty())) {
        throw row.line()
            .refusal(
                "has more than "
                    + width
                    + " columns; put a cell with a '"
                    + separator
                    + "' in quotes");
      }
      urls.add(UrlLines.withoutComment(cells.get(column)));
    }
    return urls;
  }

  private static int urlColumn(List<String> header, TableRow first) {
    List<String> cells = first.cells();
    List<Integer> columns =
        IntStream.range(0, cells.size()).filter(i -> ListLine.isUrl(cells.get(i))).boxed().toList();
    if (columns.size() == 1) {
      return columns.get(0);
    }
    List<Integer> headed =
        columns.stream()
            .filter(i -> i < header.size() && URL_HEADING.matcher(header.get(i)).matches())
            .toList();
    List<Integer> exact =
        headed.stream().filter(i -> header.get(i).equalsIgnoreCase("url")).toList();
    List<Integer> chosen = exact.isEmpty() ? headed : exact;
    if (chosen.size() != 1) {
      throw first.line().refusal("has several URLs; give each a line, or head one column 'URL'");
    }
    return chosen.get(0);
  }

  static boolean isHeading(String text) {
    return URL_HEADING.matcher(text).matches();
  }
}
