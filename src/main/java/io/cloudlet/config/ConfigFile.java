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
  record ParsedConfig(Map<Setting, SettingValue> settings, List<RouteSettings.RawRoute> routes) {
    static final ParsedConfig NONE = new ParsedConfig(Map.of(), List.of());
  }

  private final Path path;

  private ConfigFile(Path path) {
    this.path = path;
  }

  static ParsedConfig read(Path path) {
    ConfigFile file = new ConfigFile(path);
    Node root = file.parse();
    return root == null || root.getTag().equals(Tag.NULL)
        ? ParsedConfig.NONE
        : file.contentOf(root);
  }

  private @Nullable Node parse() {
    try (InputStream in = Files.newInputStream(path)) {
      byte[] bytes = in.readNBytes(MAX_FILE + 1);
      if (bytes.length > MAX_FILE) {
        throw new UsageException(path + ": a configuration file may have at most 1 MiB");
      }
      return compose(YamlText.of(bytes));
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
    List<RouteSettings.RawRoute> routes = new ArrayList<>();
    entriesOf(root, Stream.concat(known.keySet().stream().sorted(), Stream.of(ROUTES)).toList())
        .forEach(
            (key, entry) -> {
              if (key.equals(ROUTES)) {
                routes.addAll(routesIn(entry.getValueNode()));
              } else {
                settings.put(requireNonNull(known.get(key)), settingValueOf(key, entry));
              }
            });
    return new ParsedConfig(settings, routes);
  }

  private List<RouteSettings.RawRoute> routesIn(Node node) {
    if (!(node instanceof SequenceNode list)) {
      throw new UsageException(
          placeOf(node) + ": expected a list of routes, each starting with '- '");
    }
    List<RouteSettings.RawRoute> routes = new ArrayList<>();
    for (Node route : list.getValue()) {
      Map<String, SettingValue> values = new HashMap<>();
      entriesOf(route, RouteSettings.KEYS)
          .forEach((key, entry) -> values.put(key, settingValueOf(key, entry)));
      routes.add(new RouteSettings.RawRoute(placeOf(route), values));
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
        flatten(entry.getValueNode()), placeOf(entry.getKeyNode()) + ": " + key);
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
      throw new UsageException(place + ": '" + key + "' belongs to a route, under 'routes:'");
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
