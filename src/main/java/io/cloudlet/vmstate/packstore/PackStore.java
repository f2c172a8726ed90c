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

/**
 * Stores the packs that this node must keep, each in one synced file. No replacement policy evicts
 * them. Any thread that may block can call it.
 */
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

    /** Follows each successful {@link #reserve}, once the write has succeeded or failed. */
    void finishWriting(long bytes);

    /** Accounts for bytes that are already on the disk. */
    void reserveFound(long bytes);

    void release(long bytes);
  }

  /**
   * A stored pack's size on disk, and the total length of its chunks, which is 0 until it is
   * indexed.
   */
  private record Slot(long footprint, int length) {}

  private final Path folder;
  private final DiskAllocator allocator;
  private final long maxPacks;
  private final PackLeases leases;
  private final ChunkIndex index;
  private final Map<Sha256, Slot> slots = new ConcurrentHashMap<>();
  private final Set<Sha256> damaged = ConcurrentHashMap.newKeySet();
  private final CompletableFuture<Boolean> indexed = new CompletableFuture<>();
  private final AtomicLong usedBytes = new AtomicLong();

  /** {@code heapBytes} bounds both the list of packs and the index of chunks. */
  public PackStore(Path root, DiskAllocator allocator, long heapBytes) {
    folder = root.resolve("packs");
    this.allocator = allocator;
    maxPacks = heapBytes / 3 * 2 / HEAP_PER_PACK;
    index = new ChunkIndex(heapBytes / 3);
    leases = new PackLeases(root.resolve("holds"));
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
    leases.recover();
    StateFile.sync(requireNonNull(folder.getParent()));
    allocator.reserveFound(usedBytes.get());
  }

  /** Indexes the chunks of every stored pack. A start need not wait for this. */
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

  /**
   * Stores a pack, under the lease if one is given. The file's contents are synced, but its
   * directory entry and the lease are durable only after {@link #confirm}.
   */
  public Stored put(@Nullable PackLease lease, Pack pack) {
    if (lease != null && leases.isUnsaved(lease)) {
      return Stored.NO_ROOM;
    }
    if (lease != null && leaseIfIntact(lease, pack.id())) {
      return Stored.PRESENT;
    }
    long footprint = footprintOf(pack.bytes().length);
    if (slots.size() >= maxPacks || !allocator.reserve(footprint)) {
      return Stored.NO_ROOM;
    }
    Path draft = folder.resolve(UUID.randomUUID() + ".draft");
    try {
      if (!Files.isDirectory(folder)) {
        Files.createDirectories(folder);
      }
      StateFile.sync(Files.write(draft, pack.bytes()));
      synchronized (this) {
        if (lease != null) {
          leases.add(lease, pack.id());
        }
        Files.move(draft, fileOf(pack.id()), StandardCopyOption.ATOMIC_MOVE);
        usedBytes.addAndGet(footprint);
        releaseSpace(slots.put(pack.id(), new Slot(footprint, pack.table().length())));
        damaged.remove(pack.id());
        index.add(pack.table());
      }
      return Stored.ADDED;
    } catch (IOException | IllegalStateException e) {
      RATE_LIMITED_LOG.warn("Cannot write a pack to " + folder, e);
      boolean unused = draft.toFile().delete();
      allocator.release(footprint);
      return Stored.NO_ROOM;
    } finally {
      allocator.finishWriting(footprint);
    }
  }

  private void releaseSpace(@Nullable Slot slot) {
    if (slot != null) {
      usedBytes.addAndGet(-slot.footprint());
      allocator.release(slot.footprint());
    }
  }

  /** Returns the pack, or empty if it is absent or damaged. */
  public Optional<Pack> get(Sha256 id) {
    return read(id, 2 * Pack.MAX_DATA, Pack::parse);
  }

  public Optional<PackTable> tableOf(Sha256 id) {
    return read(id, PackTable.MAX_BYTES, PackTable::parse);
  }

  private <T> Optional<T> read(Sha256 id, int maxBytes, BiFunction<Sha256, byte[], T> parser) {
    Slot slot = slots.get(id);
    if (slot == null) {
      return Optional.empty();
    }
    try (RandomAccessFile file = new RandomAccessFile(fileOf(id).toFile(), "r")) {
      byte[] bytes = new byte[(int) Math.min(maxBytes, file.length())];
      file.readFully(bytes);
      T intact = parser.apply(id, bytes);
      if (maxBytes > PackTable.MAX_BYTES) {
        damaged.remove(id);
      }
      return Optional.of(intact);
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

  // The pack is read and checked before it is leased, so that a new state never depends on a file
  // that was damaged unnoticed.
  private boolean leaseIfIntact(PackLease lease, Sha256 id) {
    boolean intact = leases.has(lease, id) || get(id).isPresent();
    synchronized (this) {
      if (!intact || !has(id)) {
        return false;
      }
      leases.add(lease, id);
      return true;
    }
  }

  /**
   * Leases those of the packs that are here and intact, and returns them. The packs and the lease
   * then survive a loss of power. If the sync fails, it returns none.
   */
  public List<Sha256> confirm(PackLease lease, List<Sha256> ids) {
    List<Sha256> leased = ids.stream().filter(id -> leaseIfIntact(lease, id)).toList();
    try {
      if (!leased.isEmpty()) {
        StateFile.sync(folder);
        leases.save(lease, leased);
      }
      return leased;
    } catch (IOException e) {
      RATE_LIMITED_LOG.warn("Cannot sync an upload in " + folder, e);
      leases.markUnsaved(lease);
      return List.of();
    }
  }

  /** Finds the stored chunks that have these keys. If a lease is given, it leases their packs. */
  public List<ChunkLocation> find(@Nullable PackLease lease, List<Long> keys) {
    indexed.copy().completeOnTimeout(false, TIME_TO_INDEX.toSeconds(), TimeUnit.SECONDS).join();
    Set<Long> wanted = new HashSet<>(keys);
    Set<Sha256> tried = new HashSet<>();
    List<ChunkLocation> found = new ArrayList<>();
    for (long key : keys) {
      for (Sha256 id : wanted.contains(key) ? index.packsFor(key) : List.<Sha256>of()) {
        if (wanted.contains(key)
            && tried.add(id)
            && (lease == null ? has(id) : leaseIfIntact(lease, id))) {
          for (ChunkLocation location : tableOf(id).map(PackTable::locations).orElse(List.of())) {
            if (wanted.remove(location.chunk().key())) {
              found.add(location);
            }
          }
        }
      }
    }
    return found;
  }

  /** Deletes the pack, unless a lease protects it. */
  public synchronized void remove(Sha256 id) {
    if (leases.covers(id)) {
      return;
    }
    try {
      Files.deleteIfExists(fileOf(id));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    releaseSpace(slots.remove(id));
    damaged.remove(id);
    index.remove(id);
  }

  public List<Sha256> ids() {
    return List.copyOf(slots.keySet());
  }

  public List<Sha256> damaged() {
    return List.copyOf(damaged);
  }

  /** Returns the total length of the pack's chunks, or 0 if that is not known. */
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

  public PackLeases leases() {
    return leases;
  }

  private Path fileOf(Sha256 id) {
    return folder.resolve(id + SUFFIX);
  }
}
