package io.cloudlet.vmstate.upload;

import static java.util.Objects.requireNonNull;

import io.cloudlet.vmstate.chunk.Chunk;
import io.cloudlet.vmstate.chunk.OrderedTasks;
import io.cloudlet.vmstate.chunk.Pack;
import io.cloudlet.vmstate.chunk.PackTable;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.packstore.PackLease;
import io.cloudlet.vmstate.packstore.PackStore;
import io.cloudlet.vmstate.replication.PackReplicator;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Executor;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Collects new chunks into packs, which workers compress and replicate while more chunks arrive.
 * Only one thread may use it.
 */
public final class PackWriter implements AutoCloseable {
  private static final int PACKS_AT_ONCE = 4;

  /** A reference to a pack, which has no id until it is sealed. Any thread may read it. */
  public static final class Ref {
    private volatile @Nullable Sha256 id;
    private volatile byte @Nullable [] data;

    public Ref(@Nullable Sha256 id) {
      this.id = id;
    }

    public Sha256 id() {
      return requireNonNull(id);
    }

    /** Returns the uncompressed bytes, or null once the pack can be read from the site. */
    byte @Nullable [] data() {
      return data;
    }

    boolean isLike(@Nullable Ref other) {
      return other == this || (other != null && id != null && id.equals(other.id));
    }
  }

  /** Where a chunk is, or will be. */
  public record Place(Ref pack, int offset, Chunk chunk) {}

  private final PackLease lease;
  private final PackReplicator replicator;
  private final OrderedTasks<Long> storing;
  private final List<Chunk> chunks = new ArrayList<>();
  private Ref open = new Ref(null);
  private int length;
  private long storedBytes;

  public PackWriter(PackLease lease, PackReplicator replicator, Executor workers) {
    this.lease = lease;
    this.replicator = replicator;
    storing = new OrderedTasks<>(workers);
  }

  public Place add(Chunk chunk, byte[] bytes, int from) {
    if (length + chunk.length() > Pack.MAX_DATA || chunks.size() == PackTable.MAX_CHUNKS) {
      seal();
    }
    byte[] data = Objects.requireNonNullElseGet(open.data, () -> new byte[Pack.MAX_DATA]);
    System.arraycopy(bytes, from, data, length, chunk.length());
    open.data = data;
    chunks.add(chunk);
    length += chunk.length();
    return new Place(open, length - chunk.length(), chunk);
  }

  /** Gives the open pack its id, and starts to store it. */
  void seal() {
    if (chunks.isEmpty()) {
      return;
    }
    PackTable table = new PackTable(chunks);
    Ref full = open;
    full.id = table.id();
    open = new Ref(null);
    chunks.clear();
    length = 0;
    submit(
        () -> {
          long added = store(Pack.of(table, requireNonNull(full.data)));
          full.data = null;
          return added;
        });
  }

  /** Stores a manifest pack, unless the site already has it. */
  void storeIfAbsent(Pack pack) {
    submit(() -> replicator.isKept(lease, pack.id()) ? 0 : store(pack));
  }

  private long store(Pack pack) {
    return replicator.store(lease, pack) ? PackStore.footprintOf(pack.bytes().length) : 0;
  }

  private void submit(Supplier<Long> task) {
    storing.drainTo(PACKS_AT_ONCE - 1, added -> storedBytes += added);
    storing.add(task);
  }

  /** Waits until all packs are stored, and returns the disk space that one copy of them added. */
  public long finish() {
    seal();
    storing.drainTo(0, added -> storedBytes += added);
    return storedBytes;
  }

  long storedSoFar() {
    return storedBytes;
  }

  @Override
  public void close() {
    storing.close();
  }
}
