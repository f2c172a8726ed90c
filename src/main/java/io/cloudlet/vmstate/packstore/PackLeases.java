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
 * The leases on this node's packs. A lease that a commit relies on is also saved in a file, so that
 * it survives a crash. It is thread-safe, and the calls that touch files block.
 */
public final class PackLeases {
  private static final Logger LOG = Logger.getLogger(PackLeases.class);
  private static final String HEADER = "cloudlet-hold 1 ";
  private static final int MAX_LEASES = 4096;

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
    boolean hasHeader = !lines.isEmpty() && lines.get(0).startsWith(HEADER);
    LeasedPacks leased = new LeasedPacks(System.nanoTime(), ConcurrentHashMap.newKeySet());
    List<Sha256> packs =
        lines.stream().filter(line -> line.matches("[0-9a-f]{64}")).map(Sha256::parse).toList();
    leased.packs().addAll(packs);
    if (!hasHeader || packs.size() < lines.size() - 1) {
      LOG.warnf("%s is damaged; its sound lines are kept", file);
    }
    String node = hasHeader ? lines.get(0).substring(HEADER.length()) : "";
    all.put(new PackLease(file.getFileName().toString().replace(".hold", ""), node), leased);
  }

  void add(PackLease lease, Sha256 pack) {
    if (all.size() >= MAX_LEASES && !all.containsKey(lease)) {
      throw new IllegalStateException("too many uploads are yet to be cleaned up");
    }
    all.computeIfAbsent(
            lease, any -> new LeasedPacks(System.nanoTime(), ConcurrentHashMap.newKeySet()))
        .packs()
        .add(pack);
  }

  boolean has(PackLease lease, Sha256 pack) {
    LeasedPacks leased = all.get(lease);
    return leased != null && leased.packs().contains(pack);
  }

  /** Returns whether any lease protects the pack. */
  public boolean covers(Sha256 pack) {
    return all.values().stream().anyMatch(leased -> leased.packs().contains(pack));
  }

  void save(PackLease lease, List<Sha256> packs) throws IOException {
    Path file = fileOf(lease);
    String header = file.toFile().length() > 0 ? "" : HEADER + lease.node();
    Files.createDirectories(folder);
    // Each line starts with its break, so that one torn by a crash spoils no other.
    Files.writeString(
        file,
        header + packs.stream().map(pack -> "\n" + pack).collect(Collectors.joining()),
        StandardOpenOption.CREATE,
        StandardOpenOption.APPEND,
        StandardOpenOption.DSYNC);
    StateFile.sync(folder);
  }

  void markUnsaved(PackLease lease) {
    unsaved.add(lease);
  }

  /** Returns whether saving this lease has failed. This node then stores no more packs under it. */
  boolean isUnsaved(PackLease lease) {
    return unsaved.contains(lease);
  }

  public Set<PackLease> list() {
    return Set.copyOf(all.keySet());
  }

  public Duration ageOf(PackLease lease) {
    LeasedPacks leased = all.get(lease);
    return Duration.ofNanos(leased == null ? 0 : System.nanoTime() - leased.sinceNanos());
  }

  public void drop(PackLease lease) {
    try {
      Files.deleteIfExists(fileOf(lease));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    all.remove(lease);
    unsaved.remove(lease);
  }

  private Path fileOf(PackLease lease) {
    if (!lease.id().matches("[\\w-]+")) {
      throw new IllegalArgumentException("a hold's id is not valid");
    }
    return folder.resolve(lease.id() + ".hold");
  }
}
