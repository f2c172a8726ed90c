package io.cloudlet.vmstate.shelf;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.cloudlet.durable.StateFile;
import io.cloudlet.vmstate.chunk.Hash;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.time.InstantSource;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;

/**
 * The holds on this node's packs. One that a commit relies on is a file too, and outlasts a crash.
 */
public final class Holds {
  private static final String HEADING = "cloudlet-hold 1 ";
  private static final int MOST = 4096;

  private record Held(long since, Set<Hash> packs) {}

  private final Path folder;
  private final InstantSource clock;
  private final Map<Hold, Held> all = new ConcurrentHashMap<>();

  Holds(Path folder, InstantSource clock) {
    this.folder = folder;
    this.clock = clock;
  }

  void recover() throws IOException {
    try (DirectoryStream<Path> files =
        Files.newDirectoryStream(Files.createDirectories(folder), "*.hold")) {
      for (Path file : files) {
        List<String> lines = Files.readAllLines(file, ISO_8859_1);
        String node = lines.isEmpty() ? "" : lines.get(0).replace(HEADING, "");
        Held held =
            new Held(Files.getLastModifiedTime(file).toMillis(), ConcurrentHashMap.newKeySet());
        lines.stream()
            .filter(line -> line.matches("[0-9a-f]{64}"))
            .map(Hash::parse)
            .forEach(held.packs()::add);
        all.put(new Hold(file.getFileName().toString().replace(".hold", ""), node), held);
      }
    }
  }

  void add(Hold hold, Hash pack) {
    if (all.size() >= MOST && !all.containsKey(hold)) {
      throw new IllegalStateException("too many uploads are yet to be cleaned up");
    }
    all.computeIfAbsent(hold, any -> new Held(clock.millis(), ConcurrentHashMap.newKeySet()))
        .packs()
        .add(pack);
  }

  boolean has(Hold hold, Hash pack) {
    Held held = all.get(hold);
    return held != null && held.packs().contains(pack);
  }

  public boolean cover(Hash pack) {
    return all.values().stream().anyMatch(held -> held.packs().contains(pack));
  }

  void save(Hold hold, List<Hash> packs) throws IOException {
    Path file = fileOf(hold);
    String heading = Files.exists(file) ? "" : HEADING + hold.node();
    // Each line starts with its break, so that one torn by a crash spoils no other.
    Files.writeString(
        file,
        heading + packs.stream().map(pack -> "\n" + pack).collect(Collectors.joining()),
        StandardOpenOption.CREATE,
        StandardOpenOption.APPEND,
        StandardOpenOption.DSYNC);
    StateFile.sync(folder);
  }

  public Set<Hold> list() {
    return Set.copyOf(all.keySet());
  }

  public Duration ageOf(Hold hold) {
    Held held = all.get(hold);
    return Duration.ofMillis(held == null ? 0 : clock.millis() - held.since());
  }

  public void drop(Hold hold) {
    try {
      Files.deleteIfExists(fileOf(hold));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    all.remove(hold);
  }

  private Path fileOf(Hold hold) {
    if (!hold.id().matches("[\\w-]+")) {
      throw new IllegalArgumentException("a hold's id is not valid");
    }
    return folder.resolve(hold.id() + ".hold");
  }
}
