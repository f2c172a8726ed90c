package io.cloudlet.app.cli.presets;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Parses the INI files of pip and dnf, in which an indented line continues a value. */
final class IniText {
  private static final Pattern SECTION = Pattern.compile("\\[([^\\]]*+)].*");
  // The colon of a URL does not end a key.
  private static final Pattern ENTRY = Pattern.compile("([\\w.-]++)\\s*+(?:=|:(?!//))(.*)");

  private IniText() {}

  /** Returns each section's values, by keys in lower case. A later key replaces an earlier one. */
  static Map<String, Map<String, String>> sectionsOf(String text) {
    Map<String, Map<String, List<String>>> sections = new LinkedHashMap<>();
    Map<String, List<String>> section = new LinkedHashMap<>();
    List<String> value = new ArrayList<>();
    for (String line : text.lines().map(IniText::withoutComment).toList()) {
      Matcher heading = SECTION.matcher(line);
      Matcher entry = ENTRY.matcher(line);
      if (heading.matches()) {
        section = sections.computeIfAbsent(heading.group(1).strip(), any -> new LinkedHashMap<>());
        value = new ArrayList<>();
      } else if (entry.matches()) {
        value = new ArrayList<>(List.of(entry.group(2)));
        section.put(entry.group(1).toLowerCase(Locale.ROOT), value);
      } else {
        value.add(line);
      }
    }
    Map<String, Map<String, String>> joined = new LinkedHashMap<>();
    sections.forEach(
        (name, entries) -> {
          Map<String, String> values = new LinkedHashMap<>();
          entries.forEach((key, lines) -> values.put(key, String.join("\n", lines).strip()));
          joined.put(name, values);
        });
    return joined;
  }

  /** Strips a line, and drops a comment that starts it or follows a space. */
  static String withoutComment(String line) {
    return line.split("(?:^|\\s)[#;]", 2)[0].strip();
  }

  /** Splits at white space, and at a comma that ends a URL. */
  static List<String> wordsOf(String value) {
    return Stream.of(value.split(",?\\s|,(?=[a-z]++://)")).filter(word -> !word.isEmpty()).toList();
  }

  static boolean isOff(String value) {
    return value.matches("(?i)0|no|false|off|without|disable");
  }
}
