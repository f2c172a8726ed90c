package io.cloudlet.vmstate.packstore;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.cloudlet.store.files.StateFile;
import io.cloudlet.vmstate.chunk.Sha256;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import org.jboss.logging.Logger;

/**
 * The holds on this node's packs. One that a commit relies on is a file too, and outlasts a crash.
 */
public final class PackLeases {
  private static final Logger LOG = Logger.getLogger(PackLeases.class);
  private static final String HEADING = "cloudlet-hold 1 ";
  private static final int MOST = 4096;

  // The age is counted from this start, since a wall clock or a file's date may be wrong.
  private record LeasedPacks(long sinceNanos, Set<Sha256> packs) {}

  private final Path folder;
  private final Map<PackLease, LeasedPacks> all = new ConcurrentHashMap<>();
  private final Set<PackLease> unsaved = ConcurrentHashMap.newKeySet();

  PackLeases(Path folder) {
    this.folder = folder;
  }

  void recover() throws IOException {
    try (DirectoryStream<Path> files = Files.newDirectoryStream(Files.createDirectories(folder))) {
      for (Path file : files) {
        if (file.getFileName().toString().matches("[\\w-]+\\.hold")) {
          recover(file);
        }
      }
    }
  }

  private void recover(Path file) {
    List<String> lines;
    try {
      lines = Files.readAllLines(file, ISO_8859_1);
    } catch (IOException unreadable) {
      lines = List.of();
    }
    boolean hasHeading = !lines.isEmpty() && lines.get(0).startsWith(HEADING);
    LeasedPacks held = new LeasedPacks(System.nanoTime(), ConcurrentHashMap.newKeySet());
    List<Sha256> packs =
        lines.stream().filter(line -> line.matches("[0-9a-f]{64}")).map(Sha256::parse).toList();
    held.packs().addAll(packs);
    if (!hasHeading || packs.size() < lines.size() - 1) {
      LOG.warnf("%s is damaged; its sound lines are kept", file);
    }
    String node = hasHeading ? lines.get(0).substring(HEADING.length()) : "";
    all.put(new PackLease(file.getFileName().toString().replace(".hold", ""), node), held);
  }

  void add(PackLease hold, Sha256 pack) {
    if (all.size() >= MOST && !all.containsKey(hold)) {
      throw new IllegalStateException("too many uploads are yet to be cleaned up");
    }
    all.computeIfAbsent(
            hold, any -> new LeasedPacks(System.nanoTime(), ConcurrentHashMap.newKeySet()))
        .packs()
        .add(pack);
  }

  boolean has(PackLease hold, Sha256 pack) {
    LeasedPacks held = all.get(hold);
    return held != null && held.packs().contains(pack);
  }

  public boolean cover(Sha256 pack) {
    return all.values().stream().anyMatch(held -> held.packs().contains(pack));
  }

  void save(PackLease hold, List<Sha256> packs) throws IOException {
    Path file = fileOf(hold);
    String heading = file.toFile().length() > 0 ? "" : HEADING + hold.node();
    Files.createDirectories(folder);
    // Each line starts with its break, so that one torn by a crash spoils no other.
    Files.writeString(
        file,
        heading + packs.stream().map(pack -> "\n" + pack).collect(Collectors.joining()),
        StandardOpenOption.CREATE,
        StandardOpenOption.APPEND,
        StandardOpenOption.DSYNC);
    StateFile.sync(folder);
  }

  void markUnsaved(PackLease hold) {
    unsaved.add(hold);
  }

  /**
   * Whether the disk has refused this hold, so that this node's packs are of no use to its work.
   */
  boolean isUnsaved(PackLease hold) {
    return unsaved.contains(hold);
  }

  public Set<PackLease> list() {
    return Set.copyOf(all.keySet());
  }

  public Duration ageOf(PackLease hold) {
    LeasedPacks held = all.get(hold);
    return Duration.ofNanos(held == null ? 0 : System.nanoTime() - held.sinceNanos());
  }

  public void drop(PackLease hold) {
    try {
      Files.deleteIfExists(fileOf(hold));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    all.remove(hold);
    unsaved.remove(hold);
  }

  private Path fileOf(PackLease hold) {
    if (!hold.id().matches("[\\w-]+")) {
      throw new IllegalArgumentException("a hold's id is not valid");
    }
    return folder.resolve(hold.id() + ".hold");
  }
}
