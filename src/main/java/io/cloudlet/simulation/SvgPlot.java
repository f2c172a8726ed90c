package io.cloudlet.simulation;

import static java.util.Objects.requireNonNull;

import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.DoubleUnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Curves over one axis, as an SVG picture and as a table. */
public record SvgPlot(
    String title,
    String note,
    String xLabel,
    String yLabel,
    List<Double> xs,
    Map<String, List<Double>> curves) {
  // These colours can be told apart with colour blindness.
  private static final List<String> COLOURS =
      List.of(
          "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444", "#882255",
          "#999933");
  private static final int LEFT = 64;
  private static final int RIGHT = 560;
  private static final int TOP = 16;
  private static final int BOTTOM = 290;
  private static final int Y_STEPS = 5;

  String html() {
    return "<h2>"
        + HtmlReport.escaped(title)
        + "</h2>\n<p>"
        + HtmlReport.escaped(note)
        + "</p>\n"
        + svg()
        + "<details><summary>Figures</summary>"
        + table()
        + "</details>\n";
  }

  private String svg() {
    DoubleSummaryStatistics ys =
        curves.values().stream()
            .flatMap(List::stream)
            .filter(Double::isFinite)
            .mapToDouble(y -> y)
            .summaryStatistics();
    double step = roundStep((ys.getMax() - ys.getMin()) / Y_STEPS);
    double low = Math.floor(ys.getMin() / step) * step;
    int steps = Math.max(1, (int) Math.ceil((ys.getMax() - low) / step));
    DoubleUnaryOperator height = y -> BOTTOM - (y - low) / (steps * step) * (BOTTOM - TOP);
    StringBuilder svg =
        new StringBuilder(
            "<svg viewBox=\"0 0 760 340\" role=\"img\" aria-label=\""
                + HtmlReport.escaped(title)
                + "\">\n");
    for (int i = 0; i <= steps; i++) {
      double y = height.applyAsDouble(low + i * step);
      svg.append(
              String.format(
                  Locale.ROOT, "<path d=\"M%d %.1fH%d\" stroke=\"#ddd\"/>", LEFT, y, RIGHT))
          .append(text(LEFT - 8, y + 4, "end", HtmlReport.number(low + i * step)));
    }
    IntStream.range(0, xs.size())
        .forEach(
            i -> svg.append(text(across(i), BOTTOM + 20, "middle", HtmlReport.number(xs.get(i)))));
    svg.append(text((LEFT + RIGHT) / 2.0, BOTTOM + 42, "middle", xLabel))
        .append("<g transform=\"rotate(-90)\">")
        .append(text(-(TOP + BOTTOM) / 2.0, 12, "middle", yLabel))
        .append("</g>");
    List<String> names = List.copyOf(curves.keySet());
    for (int curve = 0; curve < names.size(); curve++) {
      List<Double> values = requireNonNull(curves.get(names.get(curve)));
      String points =
          IntStream.range(0, xs.size())
              .filter(i -> Double.isFinite(values.get(i)))
              .mapToObj(
                  i ->
                      String.format(
                          Locale.ROOT, "%.1f,%.1f", across(i), height.applyAsDouble(values.get(i))))
              .collect(Collectors.joining(" "));
      int legend = TOP + 10 + 22 * curve;
      svg.append(
              String.format(
                  Locale.ROOT,
                  "<g fill=\"none\" stroke=\"%s\" stroke-width=\"2.5\" stroke-dasharray=\"%s\"><polyline points=\"%s\"/><path d=\"M%d %dh26\"/></g>",
                  COLOURS.get(curve % COLOURS.size()),
                  curve % 2 == 0 ? "none" : "7 4",
                  points,
                  RIGHT + 20,
                  legend))
          .append(text(RIGHT + 54, legend + 4, "start", names.get(curve)));
    }
    return svg.append("</svg>\n").toString();
  }

  private static double roundStep(double least) {
    double power = Math.pow(10, Math.floor(Math.log10(Math.max(least, 1e-6))));
    return power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
  }

  // Sweeps go in equal steps or equal factors, so their points stand equally far apart.
  private double across(int point) {
    return LEFT + (double) point / Math.max(1, xs.size() - 1) * (RIGHT - LEFT);
  }

  private static String text(double x, double y, String anchor, String text) {
    return String.format(
        Locale.ROOT,
        "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">%s</text>%n",
        x,
        y,
        anchor,
        HtmlReport.escaped(text));
  }

  private String table() {
    return HtmlReport.table(
        Stream.concat(Stream.of(xLabel), curves.keySet().stream()).toList(),
        IntStream.range(0, xs.size())
            .mapToObj(
                i ->
                    Stream.concat(
                            Stream.of(xs.get(i)),
                            curves.values().stream().map(values -> values.get(i)))
                        .map(HtmlReport::number)
                        .toList())
            .toList());
  }
}
