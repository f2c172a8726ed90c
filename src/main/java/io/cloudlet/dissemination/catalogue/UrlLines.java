package io.cloudlet.dissemination.catalogue;

import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Reads a text with one URL on each line, or the output of {@code apt-get --print-uris}. A line
 * that may hold more than its URL is refused, since a purge of the wrong name would seem to
 * succeed.
 */
final class UrlLines {
  private static final Pattern COMMENT = Pattern.compile("(?:^|\\s)#");
  private static final Pattern APT_LINE = Pattern.compile("'([a-z+]+:\\S+)' \\S+ \\d+( \\S*)?");
  private static final Pattern QUOTED = Pattern.compile("([\"'])(.*?)\\1(?:[\\s;,].*)?");
  private static final Pattern FURTHER_URL = Pattern.compile("(?i)[\\s;,|\"](?:/|https?://)");
  private static final Pattern SEPARATOR = Pattern.compile("[ ;,|]+");
  private static final Pattern NUMBER = Pattern.compile("\\d+");

  private UrlLines() {}

  /** Throws an {@link IllegalArgumentException} that names the line. */
  static List<String> urlsIn(String text) {
    List<ListLine> lines = linesOf(text);
    List<String> urls = new ArrayList<>();
    // Apt mixes its progress and its summary with the URLs.
    boolean fromApt = isFromApt(text);
    List<ListLine> titles = new ArrayList<>();
    boolean headed = false;
    for (ListLine line : lines) {
      if (fromApt
          && !APT_LINE.matcher(line.text()).matches()
          && !holdsAUrl(line.text().split(" ", 2)[0])) {
        continue;
      }
      Matcher quoted = QUOTED.matcher(line.text());
      String url = quoted.matches() ? quoted.group(2).strip() : withoutEmptyCells(line.text());
      if (ListLine.isUrl(url)) {
        if (quoted.matches()
            ? holdsAUrl(line.text().substring(quoted.end(2)))
            : mayHoldMore(url, headed)) {
          throw line.refusal(
              "may hold more than a URL; put the URL in double quotes, '#' before a comment, or a header such as 'URL,Size' on top");
        }
        urls.add(url);
      } else if (UrlTable.isHeading(url)) {
        headed = true;
        if (urls.isEmpty()) {
          titles.removeIf(title -> title.text().contains(" ") || !title.text().contains("/"));
        }
      } else if (urls.isEmpty() && !headed && !fromApt) {
        titles.add(line);
      } else {
        throw line.notAUrl();
      }
    }
    requireTitle(titles);
    return urls;
  }

  static boolean isFromApt(String text) {
    return text.lines().anyMatch(line -> APT_LINE.matcher(line.strip()).matches());
  }

  private static List<ListLine> linesOf(String text) {
    List<ListLine> lines = new ArrayList<>();
    int number = 0;
    for (String line : text.lines().toList()) {
      number++;
      String content = withoutComment(line);
      if (!withoutEmptyCells(content).isEmpty()) {
        lines.add(new ListLine(number, content));
      }
    }
    return lines;
  }

  /** A {@code #} right after a URL starts its fragment instead. */
  static String withoutComment(String line) {
    Matcher comment = COMMENT.matcher(line);
    return (comment.find() ? line.substring(0, comment.start()) : line).strip();
  }

  private static String withoutEmptyCells(String line) {
    int end = line.length();
    while (end > 0 && ";, \t".indexOf(line.charAt(end - 1)) >= 0) {
      end--;
    }
    return line.substring(0, end);
  }

  static boolean holdsAUrl(String text) {
    return ListLine.isUrl(text) || FURTHER_URL.matcher(text).find();
  }

  /**
   * Whether the line may hold more than a URL. Under a single heading, a bare separator is taken as
   * part of the URL, since a second column would have had its own heading.
   */
  private static boolean mayHoldMore(String url, boolean headed) {
    if (url.contains("  ")
        || url.contains("\t")
        || url.contains(" /")
        || FURTHER_URL.matcher(url.split("\\?", 2)[0]).find()) {
      return true;
    }
    String[] parts = SEPARATOR.split(url, 3);
    if (parts.length == 1) {
      return false;
    }
    String before = parts[0];
    if (url.charAt(before.length()) == ' ' || url.charAt(before.length() + 1) == ' ') {
      return UrlTable.endsAtSeparator(before, "")
          || (NUMBER.matcher(parts[1]).matches() && parts.length == 2);
    }
    return !headed
        && (UrlTable.endsAtSeparator(before, parts[1])
            || (NUMBER.matcher(parts[1]).matches()
                && !before.contains("?")
                && Character.isLetter(before.charAt(before.length() - 1))
                && parts.length == 2));
  }

  /** Without a header, one line may be a title, unless it looks like a file's name or a host. */
  static void requireTitle(List<ListLine> beforeTheUrls) {
    for (int i = 0; i < beforeTheUrls.size(); i++) {
      ListLine line = beforeTheUrls.get(i);
      if (i > 0 || line.text().matches(".*[./]\\S.*")) {
        throw line.notAUrl();
      }
    }
  }
}
