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
 * Gathers new chunks into packs, and has those compressed and stored while more arrive. For one
 * thread.
 */
public final class PackWriter implements AutoCloseable {
  private static final int PACKS_AT_ONCE = 4;

  /** A pack, which has no name until it is full. Any thread may read it. */
  public static final class Ref {
    private volatile @Nullable Sha256 id;
    private volatile byte @Nullable [] data;

    public Ref(@Nullable Sha256 id) {
      this.id = id;
    }

    public Sha256 id() {
      return requireNonNull(id);
    }

    /** Null once the pack can be read from the site. */
    byte @Nullable [] data() {
      return data;
    }

    boolean isLike(@Nullable Ref other) {
      return other == this || (other != null && id != null && id.equals(other.id));
    }
  }

  /** Where a chunk is, or will be. */
  public record Place(Ref pack, int offset, Chunk chunk) {}

  private final PackLease hold;
  private final PackReplicator copies;
  private final OrderedTasks<Long> storing;
  private final List<Chunk> chunks = new ArrayList<>();
  private Ref open = new Ref(null);
  private int length;
  private long storedBytes;

  public PackWriter(PackLease hold, PackReplicator copies, Executor workers) {
    this.hold = hold;
    this.copies = copies;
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

  /** Names the open pack, and starts to store it. */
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

  /** For a part of the manifest, which another state may have too. */
  void keep(Pack pack) {
    submit(() -> copies.isKept(hold, pack.id()) ? 0 : store(pack));
  }

  private long store(Pack pack) {
    return copies.store(hold, pack) ? PackStore.footprintOf(pack.bytes().length) : 0;
  }

  private void submit(Supplier<Long> task) {
    storing.drainTo(PACKS_AT_ONCE - 1, added -> storedBytes += added);
    storing.add(task);
  }

  /** Returns what one copy of all its packs has added to the disks. */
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
