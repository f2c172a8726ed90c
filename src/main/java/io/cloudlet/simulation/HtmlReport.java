package io.cloudlet.simulation;

import java.math.BigDecimal;
import java.math.MathContext;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;

/** One HTML page that needs no other file and runs no script. */
public final class HtmlReport {
  private static final String START =
      """
      <!DOCTYPE html>
      <html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
      <title>Cloudlet Cache simulation</title>
      <style>
      body { font: 16px/1.5 system-ui, sans-serif; max-width: 50em; margin: 2em auto; padding: 0 1em; color: #222; background: #fff }
      table { border-collapse: collapse; font-variant-numeric: tabular-nums }
      th, td { padding: .2em .8em; text-align: right; border-bottom: 1px solid #ddd }
      tr > :first-child { text-align: left; padding-left: 0 }
      svg { font-size: 13px }
      </style>
      <h1>Cloudlet Cache simulation</h1>
      """;

  private HtmlReport() {}

  public static String html(
      String description, List<SimulationResult> results, List<SvgPlot> plots) {
    return START
        + "<p>"
        + escaped(description)
        + "</p>\n"
        + table(
            List.of("policy", "cost", "local", "peer", "origin"),
            results.stream()
                .map(
                    result ->
                        List.of(
                            result.policy(),
                            String.format(Locale.ROOT, "%.4f", result.cost()),
                            percent(result.local()),
                            percent(result.peer()),
                            percent(result.origin())))
                .toList())
        + plots.stream().map(SvgPlot::html).collect(Collectors.joining())
        + "</html>\n";
  }

  static String table(List<String> names, List<List<String>> rows) {
    return "<table>\n"
        + row("th", names)
        + rows.stream().map(cells -> row("td", cells)).collect(Collectors.joining())
        + "</table>\n";
  }

  private static String row(String tag, List<String> cells) {
    return cells.stream()
        .map(cell -> "<" + tag + ">" + escaped(cell) + "</" + tag + ">")
        .collect(Collectors.joining("", "<tr>", "</tr>\n"));
  }

  public static String percent(double share) {
    return String.format(Locale.ROOT, "%.1f%%", 100 * share);
  }

  static String number(double value) {
    return Double.isFinite(value)
        ? BigDecimal.valueOf(value).round(new MathContext(4)).stripTrailingZeros().toPlainString()
        : "";
  }

  static String escaped(String text) {
    return text.replace("&", "&amp;")
        .replace("<", "&lt;")
        .replace(">", "&gt;")
        .replace("\"", "&quot;");
  }
}
