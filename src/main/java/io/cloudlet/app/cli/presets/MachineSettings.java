package io.cloudlet.app.cli.presets;

import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.cloudlet.config.UsageException;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/**
 * The files and variables of the machine whose mirrors are detected. It does all the reading, and
 * turns each failure into a warning. Paths are as that machine spells them.
 */
public final class MachineSettings {
  private static final int MAX_FILE_BYTES = 1024 * 1024;
  private static final int MAX_FOLDER_ENTRIES = 1000;

  private final Path root;
  private final Map<String, String> environment;
  private final Set<String> warnings = new LinkedHashSet<>();

  /** {@code root} is the real path of the folder that stands for {@code /}. */
  public MachineSettings(Path root, Map<String, String> environment) {
    this.root = root;
    this.environment = environment;
  }

  Map<String, String> environment() {
    return environment;
  }

  Optional<String> variable(String name) {
    return Optional.ofNullable(environment.get(name)).map(String::strip).filter(v -> !v.isEmpty());
  }

  String home() {
    return variable("HOME").orElse(System.getProperty("user.home"));
  }

  /** A warning must not quote a file's text, which may hold credentials. */
  void warn(String source, String problem) {
    warnings.add(source + ": " + problem);
  }

  public List<String> warnings() {
    return List.copyOf(warnings);
  }

  /** Returns a file's text with plain spaces and line ends, or "" if it cannot be read. */
  String read(String path) {
    try {
      Path file = locate(path);
      if (!Files.isRegularFile(file)) {
        // Pointing a variable at /dev/null is the usual way to have no file.
        if (!file.endsWith("dev/null")) {
          warn(path, "skipped, since it is not a regular file");
        }
        return "";
      }
      try (InputStream in = Files.newInputStream(file)) {
        return textOf(in.readNBytes(MAX_FILE_BYTES + 1));
      }
    } catch (IOException e) {
      warnUnlessMissing(path, e);
      return "";
    }
  }

  /** Returns the paths of a folder's entries whose names end with the suffix, in order. */
  List<String> list(String folder, String suffix) {
    try (Stream<Path> entries = Files.list(locate(folder))) {
      List<String> names =
          entries
              .map(entry -> entry.getFileName().toString())
              .filter(name -> name.endsWith(suffix) && !name.startsWith("."))
              .limit(MAX_FOLDER_ENTRIES + 1)
              .toList();
      if (names.size() > MAX_FOLDER_ENTRIES) {
        throw new IOException("it has more than " + MAX_FOLDER_ENTRIES + " entries");
      }
      return names.stream().sorted().map(name -> folder.replaceFirst("/*$", "/") + name).toList();
    } catch (IOException e) {
      warnUnlessMissing(folder, e);
    } catch (UncheckedIOException e) {
      warnUnlessMissing(folder, new IOException(e.getMessage(), e));
    }
    return List.of();
  }

  private void warnUnlessMissing(String path, IOException failure) {
    if (!(failure instanceof NoSuchFileException)) {
      warn(path, "cannot be read: " + UsageException.reasonOf(failure));
    }
  }

  private Path locate(String path) throws IOException {
    try {
      Path absolute =
          Path.of(path.startsWith("~/") ? home() + path.substring(1) : path).toAbsolutePath();
      Path real = root.resolve(absolute.getRoot().relativize(absolute.normalize())).toRealPath();
      if (!real.startsWith(root)) {
        throw new IOException("it is a link that leads out of --root");
      }
      return real;
    } catch (InvalidPathException e) {
      throw new IOException("it is not a valid path", e);
    }
  }

  private static String textOf(byte[] bytes) throws IOException {
    if (bytes.length > MAX_FILE_BYTES) {
      throw new IOException("it is larger than 1 MiB");
    }
    String text = new String(bytes, charsetOf(bytes));
    if (text.indexOf('\0') >= 0) {
      throw new IOException("it is not text");
    }
    return text.replaceAll("[\\uFEFF\\u200B\\u2060\\x1A]", "")
        .replaceAll("\\r\\n?", "\n")
        .replaceAll("\\p{Zs}", " ");
  }

  // Only ASCII matters in these files, so any one-byte encoding can be read as UTF-8.
  private static Charset charsetOf(byte[] bytes) {
    if (bytes.length < 2) {
      return UTF_8;
    }
    if ((bytes[0] == -1 && bytes[1] == -2) || (bytes[0] == -2 && bytes[1] == -1)) {
      return UTF_16;
    }
    return bytes[0] == 0 ? UTF_16BE : bytes[1] == 0 ? UTF_16LE : UTF_8;
  }
}
