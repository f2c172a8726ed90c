package io.cloudlet.config;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.CharacterCodingException;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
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
import org.yaml.snakeyaml.reader.UnicodeReader;

/** Reads the YAML file into the text that each setting's flag would take. */
final class ConfigFile {
  private static final int LARGEST_FILE = 1024 * 1024;

  private final Path path;

  private ConfigFile(Path path) {
    this.path = path;
  }

  static Map<Setting, Given> read(Path path) {
    ConfigFile file = new ConfigFile(path);
    Node root = file.parse();
    return root == null || root.getTag().equals(Tag.NULL) ? Map.of() : file.settingsIn(root);
  }

  private @Nullable Node parse() {
    try (InputStream in = Files.newInputStream(path)) {
      byte[] bytes = in.readNBytes(LARGEST_FILE + 1);
      if (bytes.length > LARGEST_FILE) {
        throw new Refusal(path + ": a configuration file may have at most 1 MiB");
      }
      return new Yaml().compose(new UnicodeReader(new ByteArrayInputStream(bytes)));
    } catch (NoSuchFileException e) {
      throw new Refusal("--config: there is no file " + path);
    } catch (IOException e) {
      throw new Refusal(
          "--config: cannot read "
              + path
              + ": "
              + (e instanceof AccessDeniedException ? "permission denied" : e.getMessage()));
    } catch (MarkedYAMLException e) {
      throw new Refusal(
          path
              + " line "
              + (e.getProblemMark().getLine() + 1)
              + ": not valid YAML: "
              + e.getProblem());
    } catch (YAMLException e) {
      String problem =
          e.getCause() instanceof CharacterCodingException ? "not valid text" : e.getMessage();
      throw new Refusal(path + ": " + problem + "; save the file as UTF-8");
    }
  }

  private Map<Setting, Given> settingsIn(Node root) {
    if (!(root instanceof MappingNode mapping)) {
      throw new Refusal(placeOf(root) + ": expected lines such as 'origin: URL'");
    }
    Map<Setting, Given> settings = new EnumMap<>(Setting.class);
    Set<Setting> seen = new HashSet<>();
    for (NodeTuple entry : mapping.getValue()) {
      String place = placeOf(entry.getKeyNode());
      Setting setting = settingNamed(scalar(entry.getKeyNode()), place);
      if (!seen.add(setting)) {
        throw new Refusal(place + ": " + setting.key() + " is set twice");
      }
      if (!entry.getValueNode().getTag().equals(Tag.NULL)) {
        settings.put(
            setting, new Given(flatten(entry.getValueNode()), place + ": " + setting.key()));
      }
    }
    return settings;
  }

  private static Setting settingNamed(String key, String place) {
    String spelled = key.toLowerCase(Locale.ROOT).replace('_', '-');
    if (spelled.equals("cluster-secret") || spelled.equals("admin-token")) {
      throw new Refusal(
          place
              + ": secrets do not go in the file; set CLOUDLET_"
              + spelled.toUpperCase(Locale.ROOT).replace('-', '_'));
    }
    List<String> keys = Arrays.stream(Setting.values()).map(Setting::key).toList();
    if (!keys.contains(spelled)) {
      throw new Refusal(
          place
              + ": unknown setting '"
              + key
              + "'; the nearest is '"
              + Spelling.nearest(spelled, keys)
              + "'");
    }
    return Setting.valueOf(spelled.toUpperCase(Locale.ROOT).replace('-', '_'));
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
      return scalar.getValue().strip();
    }
    throw new Refusal(placeOf(node) + ": expected a plain value");
  }

  private String placeOf(Node node) {
    return path + " line " + (node.getStartMark().getLine() + 1);
  }
}
