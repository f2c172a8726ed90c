package io.cloudlet.app.cli;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.cloudlet.config.RouteSettings;
import io.cloudlet.config.Setting;
import io.cloudlet.replacement.Admission;
import io.cloudlet.replacement.Copy;
import io.cloudlet.replacement.PolicyProvider;
import io.cloudlet.replacement.ReplacementPolicy;
import io.cloudlet.replacement.SharingPolicy;
import io.cloudlet.replacement.SiteView;
import java.io.IOException;
import java.lang.reflect.Modifier;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import picocli.CommandLine;

/** What programs may rely on, as lines that can be compared between releases. */
public final class Promises {
  private static final Set<String> PROSE = Set.of("description", "summary", "title", "info");
  // A new line that ends so narrows what was allowed, if the thing that it is said of is not new
  // too.
  private static final Pattern DEMAND =
      Pattern.compile(
          "(.*?)[/ ](required|abstract|const|pattern|minimum|maximum|minLength|maxLength|minItems|maxItems|security)([= /].*)?");

  private Promises() {}

  public static Set<String> of(JsonNode openApi, String metrics) throws IOException {
    Set<String> lines = new TreeSet<>();
    flatten("api", openApi, lines);
    try (Stream<Path> schemas = Files.list(Path.of("docs/schemas"))) {
      for (Path schema : schemas.toList()) {
        flatten(
            "event/" + schema.getFileName(), new ObjectMapper().readTree(schema.toFile()), lines);
      }
    }
    addCommand(Main.commandLine(Map.of()), lines);
    Stream.of(Setting.values())
        .forEach(setting -> lines.add("setting " + setting.key() + "=" + setting.defaultValue()));
    RouteSettings.KEYS.forEach(key -> lines.add("route " + key));
    metrics
        .lines()
        .filter(line -> line.startsWith("cloudlet_"))
        .forEach(line -> lines.add("metric " + line.substring(0, line.lastIndexOf(' '))));
    Stream.of(
            PolicyProvider.class,
            ReplacementPolicy.class,
            SharingPolicy.class,
            SiteView.class,
            Copy.class,
            Admission.class)
        .forEach(type -> addType(type, lines));
    return lines;
  }

  static void flatten(String place, JsonNode node, Set<String> lines) {
    if (node.isEmpty()) {
      lines.add(place + (node.isValueNode() ? "=" + node.asText() : ""));
    } else if (node.isArray()) {
      node.forEach(
          item ->
              flatten(
                  item.has("name") ? place + "/" + item.get("name").asText() : place, item, lines));
    } else {
      node.properties().stream()
          .filter(field -> !PROSE.contains(field.getKey()) || place.endsWith("/properties"))
          .forEach(field -> flatten(place + "/" + field.getKey(), field.getValue(), lines));
    }
  }

  private static void addCommand(CommandLine command, Set<String> lines) {
    String name = "command " + command.getCommandSpec().qualifiedName("/");
    command
        .getCommandSpec()
        .args()
        .forEach(
            argument -> {
              String word =
                  argument instanceof CommandLine.Model.OptionSpec option
                      ? option.longestName()
                      : argument.paramLabel();
              lines.add(
                  name
                      + (argument.required() ? " required " : " ")
                      + word
                      + " takes "
                      + argument.arity());
            });
    command.getSubcommands().values().forEach(part -> addCommand(part, lines));
  }

  private static void addType(Class<?> type, Set<String> lines) {
    Stream.concat(Stream.of(type.getDeclaredMethods()), Stream.of(type.getConstructors()))
        .filter(member -> Modifier.isPublic(member.getModifiers()))
        .forEach(
            member ->
                lines.add(
                    "plugin "
                        + type.getSimpleName()
                        + member.toGenericString().replaceAll("public|(\\w+\\.)+", "")));
  }

  /** Each released line that is gone, and each new demand on something released. */
  public static List<String> broken(Set<String> released, Set<String> present) {
    Stream<String> gone =
        released.stream().filter(line -> !present.contains(line)).map(line -> "gone: " + line);
    Stream<String> demands =
        present.stream()
            .filter(
                line -> {
                  Matcher demand = DEMAND.matcher(line);
                  return !released.contains(line)
                      && demand.matches()
                      && released.stream()
                          .anyMatch(
                              old ->
                                  old.startsWith(
                                      demand
                                          .group(1)
                                          .replaceFirst("/(parameters/[^/]+|requestBody)$", "")));
                })
            .map(line -> "new: " + line);
    return Stream.concat(gone, demands).toList();
  }
}
