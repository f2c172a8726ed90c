package io.cloudlet.simulation.traces;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.simulation.Trace;
import java.io.IOException;
import java.io.InputStream;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The whole downloads in an access log of nginx, Apache, Varnish, Squid or a node.
 *
 * @param others requests that are not a GET with the status 200
 * @param firstUnreadable its number and its start; empty if there is none
 */
public record ServerLog(
    Trace trace, long others, long otherBytes, long unreadable, String firstUnreadable) {
  private static final String STATUS = "(?<status>\\d{3})";
  private static final String BYTES = "(?<bytes>\\d{1,13}|-)";
  private static final List<Pattern> FORMATS =
      List.of(
          // Common and combined, perhaps after a virtual host.
          Pattern.compile(
              "(?:(?<host>\\S++)\\s++)??(?<client>\\S++)\\s++-\\s++[^\\[]*+\\[[^]]*+]\\s++\"(?<method>[^\\s\"]*+)\\s*+(?<url>\\S*?)(?:\\s++(?i:HTTP)/[\\d.]++)?\"\\s++"
                  + STATUS
                  + "\\s++"
                  + BYTES
                  + "(?:\\s.*+)?"),
          // Squid's own.
          Pattern.compile(
              "(?<host>)\\d++\\.\\d++\\s++-?\\d++\\s++(?<client>\\S++)\\s++\\w++/"
                  + STATUS
                  + "\\s++"
                  + BYTES
                  + "\\s++(?<method>\\S++)\\s++(?<url>\\S++).*+"));
  private static final Pattern WITH_DOUBLED_QUOTES = Pattern.compile("^\"(.*)\"[;,]*+$");

  /**
   * Throws an {@link IllegalArgumentException} that names the cause if there is nothing to replay.
   */
  public static ServerLog read(InputStream file, int nodes) throws IOException {
    TraceNumbering downloads = new TraceNumbering(nodes);
    long others = 0;
    long otherBytes = 0;
    long unreadable = 0;
    String firstUnreadable = "";
    try (TextLines lines = new TextLines(file)) {
      for (String line = lines.next(); line != null; line = lines.next()) {
        Matcher request = requestIn(line);
        if (request == null) {
          firstUnreadable =
              unreadable++ > 0
                  ? firstUnreadable
                  : "line " + lines.number() + ": " + lines.shown(line);
          continue;
        }
        long bytes =
            request.group("bytes").equals("-") ? 0 : Long.parseLong(request.group("bytes"));
        if (request.group("method").equalsIgnoreCase("GET")
            && request.group("status").equals("200")) {
          // The prefix stops a numeric client name from being read as a node's number.
          downloads.add(
              "client " + request.group("client"),
              requireNonNullElse(request.group("host"), "") + request.group("url"),
              bytes);
        } else {
          others++;
          otherBytes += bytes;
        }
      }
    }
    if (downloads.trace().length() == 0) {
      throw new IllegalArgumentException(
          others > 0 || unreadable == 0
              ? "it has no GET with the status 200"
              : "no line is in the common, combined or Squid format; " + firstUnreadable);
    }
    return new ServerLog(downloads.trace(), others, otherBytes, unreadable, firstUnreadable);
  }

  private static @Nullable Matcher requestIn(String line) {
    // A spreadsheet saves each line as one quoted cell.
    String bare =
        line.startsWith("\"")
            ? WITH_DOUBLED_QUOTES.matcher(line).replaceFirst("$1").replace("\"\"", "\"")
            : line;
    for (Pattern format : FORMATS) {
      Matcher request = format.matcher(bare);
      if (request.matches()) {
        return request;
      }
    }
    return null;
  }
}
