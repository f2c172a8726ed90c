package io.cloudlet.config;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.InputStream;
import java.io.StringReader;
import java.nio.charset.CharacterCodingException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.yaml.snakeyaml.Yaml;
import org.yaml.snakeyaml.error.MarkedYAMLException;
import org.yaml.snakeyaml.error.YAMLException;
import org.yaml.snakeyaml.nodes.MappingNode;
import org.yaml.snakeyaml.nodes.Node;
import org.yaml.snakeyaml.nodes.NodeTuple;
import org.yaml.snakeyaml.nodes.ScalarNode;
import org.yaml.snakeyaml.nodes.SequenceNode;
import org.yaml.snakeyaml.nodes.Tag;

/** Reads the YAML file into the text that each setting's flag would take. */
final class ConfigFile {
  private static final int MAX_FILE = 1024 * 1024;

  private static final String ROUTES = "routes";

  /** The settings and routes of a file, still as text. */
  record ParsedConfig(Map<Setting, SettingValue> settings, List<RawRoute> routes) {
    static final ParsedConfig NONE = new ParsedConfig(Map.of(), List.of());
  }

  private static final String RULES = "rules";
  private static final List<String> RULE_KEYS =
      Stream.concat(Stream.of("match"), CacheRules.KEYS.stream()).toList();
  private static final List<String> WRITTEN_IN_LINES =
      List.of("match", "request-headers", "response-headers");

  // Names the text in error messages.
  private final String path;

  private ConfigFile(String path) {
    this.path = path;
  }

  static ParsedConfig read(Path path) {
    return parse(path.toString(), textOf(path));
  }

  static ParsedConfig parse(String name, String text) {
    ConfigFile file = new ConfigFile(name);
    Node root = file.compose(text);
    return root == null || root.getTag().equals(Tag.NULL)
        ? ParsedConfig.NONE
        : file.contentOf(root);
  }

  private static String textOf(Path path) {
    try (InputStream in = Files.newInputStream(path)) {
      byte[] bytes = in.readNBytes(MAX_FILE + 1);
      if (bytes.length > MAX_FILE) {
        throw new UsageException(path + ": a configuration file may have at most 1 MiB");
      }
      return YamlText.of(bytes);
    } catch (CharacterCodingException e) {
      throw new UsageException(path + ": not valid text; save the file as UTF-8");
    } catch (NoSuchFileException e) {
      throw new UsageException("--config: there is no file " + path);
    } catch (IOException e) {
      throw new UsageException("--config: cannot read " + path + ": " + UsageException.reasonOf(e));
    }
  }

  private @Nullable Node compose(String text) {
    try {
      return new Yaml().compose(new StringReader(text));
    } catch (MarkedYAMLException e) {
      throw new UsageException(path + " " + YamlText.explain(e, text));
    } catch (YAMLException e) {
      throw new UsageException(path + ": " + e.getMessage() + "; save the file as UTF-8");
    }
  }

  private ParsedConfig contentOf(Node root) {
    Map<String, Setting> known =
        Arrays.stream(Setting.values()).collect(Collectors.toMap(Setting::key, setting -> setting));
    Map<Setting, SettingValue> settings = new EnumMap<>(Setting.class);
    List<RawRoute> routes = new ArrayList<>();
    entriesOf(root, Stream.concat(known.keySet().stream().sorted(), Stream.of(ROUTES)).toList())
        .forEach(
            (key, entry) -> {
              if (key.equals(ROUTES)) {
                routes.addAll(listOf(ROUTES, entry.getValueNode(), RouteSettings.KEYS));
              } else {
                settings.put(requireNonNull(known.get(key)), settingValueOf(key, entry));
              }
            });
    return new ParsedConfig(settings, routes);
  }

  private List<RawRoute> listOf(String what, Node node, List<String> keys) {
    if (!(node instanceof SequenceNode list)) {
      throw new UsageException(
          placeOf(node) + ": expected a list of " + what + ", each starting with '- '");
    }
    List<RawRoute> routes = new ArrayList<>();
    for (Node route : list.getValue()) {
      Map<String, SettingValue> values = new HashMap<>();
      List<RawRoute> rules = new ArrayList<>();
      entriesOf(route, keys)
          .forEach(
              (key, entry) -> {
                if (key.equals(RULES)) {
                  rules.addAll(listOf(RULES, entry.getValueNode(), RULE_KEYS));
                } else {
                  values.put(key, settingValueOf(key, entry));
                }
              });
      routes.add(new RawRoute(placeOf(route), values, rules));
    }
    return routes;
  }

  /** The entries that have a value, by their known key. */
  private Map<String, NodeTuple> entriesOf(Node node, List<String> keys) {
    if (!(node instanceof MappingNode mapping)) {
      throw new UsageException(
          placeOf(node) + ": expected lines such as 'origin: URL', with a space after the colon");
    }
    Map<String, NodeTuple> entries = new LinkedHashMap<>();
    for (NodeTuple entry : mapping.getValue()) {
      String place = placeOf(entry.getKeyNode());
      String key = knownKey(scalar(entry.getKeyNode()), keys, place);
      if (entries.put(key, entry) != null) {
        throw new UsageException(place + ": " + key + " is set twice");
      }
    }
    entries.values().removeIf(entry -> entry.getValueNode().getTag().equals(Tag.NULL));
    return entries;
  }

  private SettingValue settingValueOf(String key, NodeTuple entry) {
    return new SettingValue(
        WRITTEN_IN_LINES.contains(key)
            ? linesOf(entry.getValueNode())
            : flatten(entry.getValueNode()),
        placeOf(entry.getKeyNode()) + ": " + key);
  }

  private static String knownKey(String key, List<String> keys, String place) {
    String spelled = key.toLowerCase(Locale.ROOT).replace('_', '-');
    if (spelled.equals("cluster-secret") || spelled.equals("admin-token")) {
      throw new UsageException(
          place
              + ": secrets do not go in the file; set CLOUDLET_"
              + spelled.toUpperCase(Locale.ROOT).replace('-', '_'));
    }
    if (!keys.contains(spelled) && RouteSettings.KEYS.contains(spelled)) {
      throw new UsageException(
          place
              + ": '"
              + key
              + "' belongs to a route, "
              + (keys.equals(RULE_KEYS) ? "not to one of its rules" : "under 'routes:'"));
    }
    if (!keys.contains(spelled)) {
      throw new UsageException(
          place
              + ": unknown setting '"
              + key
              + "'; the nearest is '"
              + NameSuggestions.nearest(spelled, keys)
              + "'");
    }
    return spelled;
  }

  private String linesOf(Node value) {
    return value instanceof SequenceNode list
        ? list.getValue().stream().map(this::itemLinesOf).collect(Collectors.joining("\n"))
        : itemLinesOf(value);
  }

  private String itemLinesOf(Node value) {
    return value instanceof MappingNode map
        ? map.getValue().stream()
            .map(pair -> scalar(pair.getKeyNode()) + ": " + scalar(pair.getValueNode()))
            .collect(Collectors.joining("\n"))
        : scalar(value);
  }

  private String flatten(Node value) {
    if (value instanceof SequenceNode list) {
      return list.getValue().stream().map(this::scalar).collect(Collectors.joining(","));
    }
    if (value instanceof MappingNode map) {
      return map.getValue().stream()
          .map(pair -> scalar(pair.getKeyNode()) + "=" + scalar(pair.getValueNode()))
          .collect(Collectors.joining(","));
    }
    return scalar(value);
  }

  private String scalar(Node node) {
    if (node instanceof ScalarNode scalar) {
      String value = scalar.getValue().strip();
      if (scalar.isPlain() && value.matches("[\u2018\u201C\u201E].*[\u2019\u201C\u201D]")) {
        throw new UsageException(
            placeOf(node) + ": " + value + " has curly quotes; type straight ones");
      }
      return value;
    }
    throw new UsageException(placeOf(node) + ": expected a plain value");
  }

  private String placeOf(Node node) {
    return path + " line " + (node.getStartMark().getLine() + 1);
  }
}
