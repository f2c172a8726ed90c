package io.cloudlet.vmstate.packstore;

import static java.util.Objects.requireNonNull;

import io.cloudlet.proxy.message.RateLimitedLog;
import io.cloudlet.store.files.StateFile;
import io.cloudlet.vmstate.chunk.ChunkLocation;
import io.cloudlet.vmstate.chunk.MalformedDataException;
import io.cloudlet.vmstate.chunk.Pack;
import io.cloudlet.vmstate.chunk.PackTable;
import io.cloudlet.vmstate.chunk.Sha256;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.io.UncheckedIOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BiFunction;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** The packs that this node must keep: one synced file each. No policy evicts them. Calls block. */
public final class PackStore {
  private static final Logger LOG = Logger.getLogger(PackStore.class);
  private static final RateLimitedLog RATE_LIMITED_LOG = new RateLimitedLog(PackStore.class);
  private static final String SUFFIX = ".pack";
  private static final int DISK_PAGE = 4096;
  private static final int HEAP_PER_PACK = 256;
  private static final Duration TIME_TO_INDEX = Duration.ofSeconds(10);

  /** What became of a pack that was to be stored. */
  public enum Stored {
    ADDED,
    PRESENT,
    NO_ROOM
  }

  /** The node's disk quota. */
  public interface DiskAllocator {
    boolean reserve(long bytes);

    /** For what is on the disk already. */
    void reserveFound(long bytes);

    void release(long bytes);
  }

  /** {@code length} is that of its chunks; 0 until it is indexed. */
  private record Slot(long footprint, int length) {}

  private final Path folder;
  private final DiskAllocator allocator;
  private final long mostPacks;
  private final PackLeases holds;
  private final ChunkIndex index;
  private final Map<Sha256, Slot> slots = new ConcurrentHashMap<>();
  private final Set<Sha256> damaged = ConcurrentHashMap.newKeySet();
  private final CompletableFuture<Boolean> indexed = new CompletableFuture<>();
  private final AtomicLong usedBytes = new AtomicLong();

  /** {@code heapBytes} bounds both the list of packs and the index of chunks. */
  public PackStore(Path root, DiskAllocator allocator, long heapBytes) {
    folder = root.resolve("packs");
    this.allocator = allocator;
    mostPacks = heapBytes / 3 * 2 / HEAP_PER_PACK;
    index = new ChunkIndex(heapBytes / 3);
    holds = new PackLeases(root.resolve("holds"));
  }

  public static long footprintOf(long fileBytes) {
    return (fileBytes + DISK_PAGE - 1) / DISK_PAGE * DISK_PAGE;
  }

  public void recover() throws IOException {
    try (DirectoryStream<Path> files = Files.newDirectoryStream(Files.createDirectories(folder))) {
      for (Path file : files) {
        String name = file.getFileName().toString();
        if (name.matches("[0-9a-f]{64}\\.pack")) {
          Slot slot = new Slot(footprintOf(Files.size(file)), 0);
          slots.put(Sha256.parse(name.replace(SUFFIX, "")), slot);
          usedBytes.addAndGet(slot.footprint());
        } else if (name.endsWith(".draft")) {
          Files.delete(file);
        }
      }
    }
    holds.recover();
    StateFile.sync(requireNonNull(folder.getParent()));
    allocator.reserveFound(usedBytes.get());
  }

  /** Reads each pack's table, which a start need not wait for. */
  public void buildIndex() {
    for (Sha256 id : ids()) {
      tableOf(id)
          .ifPresent(
              table -> {
                synchronized (this) {
                  if (slots.computeIfPresent(
                          id, (same, slot) -> new Slot(slot.footprint(), table.length()))
                      != null) {
                    index.add(table);
                  }
                }
              });
    }
    indexed.complete(true);
  }

  /** The file's name is safe only after {@link #confirm}. */
  public Stored put(@Nullable PackLease hold, Pack pack) {
    if (hold != null && holds.isUnsaved(hold)) {
      return Stored.NO_ROOM;
    }
    if (hold != null && holdIfSound(hold, pack.id())) {
      return Stored.PRESENT;
    }
    long footprint = footprintOf(pack.bytes().length);
    if (slots.size() >= mostPacks || !allocator.reserve(footprint)) {
      return Stored.NO_ROOM;
    }
    Path draft = folder.resolve(UUID.randomUUID() + ".draft");
    try {
      if (!Files.isDirectory(folder)) {
        Files.createDirectories(folder);
      }
      StateFile.sync(Files.write(draft, pack.bytes()));
      synchronized (this) {
        if (hold != null) {
          holds.add(hold, pack.id());
        }
        Files.move(draft, fileOf(pack.id()), StandardCopyOption.ATOMIC_MOVE);
        usedBytes.addAndGet(footprint);
        forget(slots.put(pack.id(), new Slot(footprint, pack.table().length())));
        damaged.remove(pack.id());
        index.add(pack.table());
      }
      return Stored.ADDED;
    } catch (IOException | IllegalStateException e) {
      RATE_LIMITED_LOG.warn("Cannot write a pack to " + folder, e);
      boolean unused = draft.toFile().delete();
      allocator.release(footprint);
      return Stored.NO_ROOM;
    }
  }

  private void forget(@Nullable Slot slot) {
    if (slot != null) {
      usedBytes.addAndGet(-slot.footprint());
      allocator.release(slot.footprint());
    }
  }

  /** Empty if it is absent or damaged. */
  public Optional<Pack> get(Sha256 id) {
    return read(id, 2 * Pack.MAX_DATA, Pack::parse);
  }

  public Optional<PackTable> tableOf(Sha256 id) {
    return read(id, PackTable.LARGEST, PackTable::parse);
  }

  private <T> Optional<T> read(Sha256 id, int mostBytes, BiFunction<Sha256, byte[], T> parser) {
    Slot slot = slots.get(id);
    if (slot == null) {
      return Optional.empty();
    }
    try (RandomAccessFile file = new RandomAccessFile(fileOf(id).toFile(), "r")) {
      byte[] bytes = new byte[(int) Math.min(mostBytes, file.length())];
      file.readFully(bytes);
      T sound = parser.apply(id, bytes);
      if (mostBytes > PackTable.LARGEST) {
        damaged.remove(id);
      }
      return Optional.of(sound);
    } catch (IOException | MalformedDataException e) {
      synchronized (this) {
        if (slots.containsKey(id) && damaged.add(id)) {
          LOG.warnf("The pack %s is damaged: %s", fileOf(id), e.getMessage());
        }
      }
      return Optional.empty();
    }
  }

  public boolean has(Sha256 id) {
    return slots.containsKey(id) && !damaged.contains(id);
  }

  // No state may come to rest on a pack that has not been read for a year.
  private boolean holdIfSound(PackLease hold, Sha256 id) {
    boolean sound = holds.has(hold, id) || get(id).isPresent();
    synchronized (this) {
      if (!sound || !has(id)) {
        return false;
      }
      holds.add(hold, id);
      return true;
    }
  }

  /**
   * Returns those of the packs that are here and sound. They outlast a loss of power, and so does
   * the hold.
   */
  public List<Sha256> confirm(PackLease hold, List<Sha256> ids) {
    List<Sha256> held = ids.stream().filter(id -> holdIfSound(hold, id)).toList();
    try {
      if (!held.isEmpty()) {
        StateFile.sync(folder);
        holds.save(hold, held);
      }
      return held;
    } catch (IOException e) {
      RATE_LIMITED_LOG.warn("Cannot sync an upload in " + folder, e);
      holds.markUnsaved(hold);
      return List.of();
    }
  }

  /** The chunks here that have these keys. With a hold, their packs stay. */
  public List<ChunkLocation> find(@Nullable PackLease hold, List<Long> keys) {
    indexed.copy().completeOnTimeout(false, TIME_TO_INDEX.toSeconds(), TimeUnit.SECONDS).join();
    Set<Long> wanted = new HashSet<>(keys);
    Set<Sha256> tried = new HashSet<>();
    List<ChunkLocation> found = new ArrayList<>();
    for (long key : keys) {
      for (Sha256 id : wanted.contains(key) ? index.packsFor(key) : List.<Sha256>of()) {
        if (wanted.contains(key)
            && tried.add(id)
            && (hold == null ? has(id) : holdIfSound(hold, id))) {
          for (ChunkLocation location : tableOf(id).map(PackTable::spots).orElse(List.of())) {
            if (wanted.remove(location.chunk().key())) {
              found.add(location);
            }
          }
        }
      }
    }
    return found;
  }

  /** Does nothing to a pack that is held. */
  public synchronized void remove(Sha256 id) {
    if (holds.cover(id)) {
      return;
    }
    try {
      Files.deleteIfExists(fileOf(id));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    forget(slots.remove(id));
    damaged.remove(id);
    index.remove(id);
  }

  public List<Sha256> ids() {
    return List.copyOf(slots.keySet());
  }

  public List<Sha256> damaged() {
    return List.copyOf(damaged);
  }

  /** Of its chunks; 0 if that is not known. */
  public int lengthOf(Sha256 id) {
    Slot slot = slots.get(id);
    return slot == null ? 0 : slot.length();
  }

  public long usedBytes() {
    return usedBytes.get();
  }

  public int count() {
    return slots.size();
  }

  public PackLeases holds() {
    return holds;
  }

  private Path fileOf(Sha256 id) {
    return folder.resolve(id + SUFFIX);
  }
}
