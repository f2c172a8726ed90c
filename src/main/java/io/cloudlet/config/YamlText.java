package io.cloudlet.config;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.StringWriter;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.yaml.snakeyaml.error.Mark;
import org.yaml.snakeyaml.error.MarkedYAMLException;
import org.yaml.snakeyaml.reader.UnicodeReader;

/**
 * Cleans up the invisible characters that pasting adds to YAML, and explains syntax errors in an
 * operator's terms.
 */
final class YamlText {
  private static final Pattern ZERO_WIDTH = Pattern.compile("[\\uFEFF\\u200B\\u2060]");
  private static final Pattern SPACES = Pattern.compile("\\p{Zs}++");

  // YAML gives these characters a meaning at the start of a value.
  private static final Pattern NEEDS_QUOTES =
      Pattern.compile("(?:: +|- +|[\\[,] *)([*@%`][^\\s,\\]}]*|\\[[0-9a-fA-F:]+]:\\d+)");

  private static final Pattern NO_KEY = Pattern.compile(" *[A-Za-z][\\w-]*(:[^\\s/]|:/[^/]| *=)");

  private YamlText() {}

  /** A no-break space becomes a space, except within a word, where it may be part of a name. */
  static String of(byte[] file) throws IOException {
    StringWriter decoded = new StringWriter();
    new UnicodeReader(new ByteArrayInputStream(file)).transferTo(decoded);
    String text = ZERO_WIDTH.matcher(decoded.toString()).replaceAll("");
    return SPACES
        .matcher(text)
        .replaceAll(
            run ->
                run.group().length() == 1
                        && isInAWord(text, run.start() - 1)
                        && isInAWord(text, run.end())
                    ? run.group()
                    : " ".repeat(run.group().length()));
  }

  private static boolean isInAWord(String text, int at) {
    return at >= 0 && at < text.length() && Character.isLetterOrDigit(text.charAt(at));
  }

  /** The line of the error, its cause, and the cure where one is known. */
  static String explain(MarkedYAMLException error, String text) {
    Mark mark = error.getProblemMark();
    List<String> lines = text.lines().limit(mark.getLine() + 1L).toList();
    // Such a line is valid by itself, so YAML fails only at the next key.
    for (int i = Math.max(0, lines.size() - 2); i < lines.size(); i++) {
      if (NO_KEY.matcher(lines.get(i)).lookingAt()) {
        return "line "
            + (i + 1)
            + ": not valid YAML: write 'key: value', with a space after the colon";
      }
    }
    String line = mark.getLine() < lines.size() ? lines.get(mark.getLine()) : "";
    String place = "line " + (mark.getLine() + 1) + ": not valid YAML: ";
    Matcher value = NEEDS_QUOTES.matcher(line.split(" #", 2)[0]);
    if (value.find()) {
      return place + "put " + value.group(1) + " in quotes, as \"" + value.group(1) + "\"";
    }
    return place
        + (line.matches(" *\t.*") ? "it is indented with a tab; use spaces" : error.getProblem());
  }
}
