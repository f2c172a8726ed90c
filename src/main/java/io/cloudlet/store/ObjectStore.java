package io.cloudlet.store;

import io.cloudlet.replacement.Role;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.jboss.logging.Logger;

/** The object files of a data folder, under a hard quota. Methods that touch files block. */
public final class ObjectStore {
  private static final Logger LOG = Logger.getLogger(ObjectStore.class);

  private final DataFolder folder;
  private final ObjectIndex index;
  private final StoreLimits limits;
  private final ByteQuota quota;
  private final AtomicLong unwritten = new AtomicLong();
  private volatile long lacking;
  private volatile Runnable beforeReserving = () -> {};
  private final List<Consumer<IndexEntry>> listeners = new CopyOnWriteArrayList<>();

  public ObjectStore(DataFolder folder, ObjectIndex index, StoreLimits limits) {
    this.folder = folder;
    this.index = index;
    this.limits = limits;
    quota = new ByteQuota(limits.quota());
  }

  /** The listener hears of each entry that was added, relabelled or removed. It must not block. */
  public void onChange(Consumer<IndexEntry> listener) {
    listeners.add(listener);
  }

  /** The task may shrink the store, so that room is never promised on old figures. */
  public void beforeReserving(Runnable task) {
    beforeReserving = task;
  }

  public ObjectIndex index() {
    return index;
  }

  /** The disk space claimed now, by temporary files too. */
  public long usedBytes() {
    return quota.used();
  }

  /**
   * Rebuilds the index from the files. Deletes unfinished and unreadable ones, and what no longer
   * fits. {@code found} hears of each object before the policy judges it.
   */
  public void recover(Consumer<ObjectKey> found) throws IOException {
    DataFolder.forEachFile(folder.drafts(), id -> delete(DataFolder.fileIn(folder.drafts(), id)));
    DataFolder.forEachFile(
        folder.objects(),
        id -> {
          if (!restore(id, found)) {
            delete(pathOf(id));
          }
        });
  }

  private boolean restore(long id, Consumer<ObjectKey> found) {
    try (ObjectFile file = ObjectFile.open(pathOf(id), id)) {
      ObjectFile.Trailer trailer = file.readTrailer();
      IndexEntry other = index.find(trailer.key());
      if (other != null && other.bornAt() >= trailer.label().bornAt()) {
        return false;
      }
      found.accept(trailer.key());
      long footprint = trailer.footprint();
      if (!quota.claim(footprint) && !(makeRoom(trailer, Role.PRIMARY) && quota.claim(footprint))) {
        return false;
      }
      // The site's directory corrects the role once the node has joined.
      if (add(
          new IndexEntry(
              trailer.key(), id, trailer.length(), footprint, trailer.label(), Role.PRIMARY),
          trailer)) {
        return true;
      }
      quota.release(footprint);
    } catch (IOException e) {
      LOG.warnf("Dropping %s: %s", pathOf(id), e.getMessage());
    }
    return false;
  }

  /** Starts a new object, of {@code length} bytes or -1 if unknown. Touches no file yet. */
  public ObjectDraft draft(ObjectKey key, long length, ObjectMetadata label, Role role) {
    long id = ThreadLocalRandom.current().nextLong();
    return new ObjectDraft(
        this,
        id,
        DataFolder.fileIn(folder.drafts(), id),
        new ObjectFile.Trailer(key, length, label),
        role);
  }

  /** Opens an entry for reading. It stays readable until closed, even if it is evicted. */
  public OpenObject open(IndexEntry entry) throws IOException {
    if (!entry.hold()) {
      throw new NoSuchFileException(pathOf(entry.fileId()).toString());
    }
    try {
      return new OpenObject(entry, ObjectFile.open(pathOf(entry.fileId()), entry.fileId()), quota);
    } catch (IOException e) {
      entry.release(quota);
      throw e;
    }
  }

  /** Replaces an entry's head and times, as after a revalidation. */
  public void relabel(IndexEntry entry, ObjectMetadata label) throws IOException {
    try (OpenObject object = open(entry)) {
      object.relabel(label);
    }
    index.labelled(entry.key(), label);
    changed(entry);
  }

  /** Returns false if the entry was already gone. */
  public boolean remove(IndexEntry entry) {
    boolean removed = index.remove(entry);
    if (removed) {
      dispose(entry);
    }
    return removed;
  }

  /**
   * Takes space from the cache, for files that no policy may evict. It leaves a sixteenth, and
   * {@code spared} bytes more.
   */
  public boolean reserve(long bytes, long spared) {
    beforeReserving.run();
    if (!changeReserved(bytes, index.capacity() / 16 * 15 - spared)) {
      return false;
    }
    if (!evictUntil(() -> quota.claim(bytes))) {
      changeReserved(-bytes, 0);
      return false;
    }
    return true;
  }

  // For when a policy has refused to make way.
  private boolean evictUntil(BooleanSupplier done) {
    for (Iterator<String> urls = index.urls(); !done.getAsBoolean(); ) {
      if (!urls.hasNext()) {
        return false;
      }
      Optional.of(urls.next())
          .filter(url -> !index.isPinned(url))
          .ifPresent(url -> index.variants(url).forEach(this::remove));
    }
    return true;
  }

  /** Shrinks the store by what its disk lacks, and evicts what no longer fits. */
  void setLacking(long bytes) {
    if (bytes == lacking) {
      return;
    }
    lacking = bytes;
    quota.setLimit(limits.quota() - bytes);
    List<IndexEntry> evicted = new ArrayList<>();
    try {
      index.setLacking((long) ((double) bytes / limits.quota() * limits.capacity()), evicted);
    } finally {
      evicted.forEach(this::dispose);
    }
  }

  /** Unlike {@link #usedBytes}, without what drafts have claimed and not yet written. */
  long bytesOnDisk() {
    return quota.used() - unwritten.get();
  }

  void addUnwritten(long bytes) {
    unwritten.addAndGet(bytes);
  }

  StoreLimits limits() {
    return limits;
  }

  /**
   * For such files that are there at the start, even if the quota has shrunk. Call it before {@link
   * #recover}.
   */
  public void reserveFound(long bytes) {
    changeReserved(bytes, Long.MAX_VALUE);
    quota.force(bytes);
  }

  public void unreserve(long bytes) {
    quota.release(bytes);
    changeReserved(-bytes, 0);
  }

  public long reservedBytes() {
    return index.reserved();
  }

  private boolean changeReserved(long bytes, long most) {
    List<IndexEntry> evicted = new ArrayList<>();
    try {
      return index.reserve(bytes, most, evicted);
    } finally {
      evicted.forEach(this::dispose);
    }
  }

  boolean makeRoom(ObjectFile.Trailer object, Role role) throws IOException {
    List<IndexEntry> evicted = new ArrayList<>();
    try {
      return index.makeRoom(object, object.footprint(), role, evicted);
    } finally {
      evicted.forEach(this::dispose);
    }
  }

  /** Lists a finished file if the policy admits it. */
  boolean add(IndexEntry entry, ObjectFile.Trailer object) {
    List<IndexEntry> evicted = new ArrayList<>();
    try {
      boolean added = index.add(entry, object, evicted);
      if (added) {
        changed(entry);
      }
      return added;
    } finally {
      evicted.forEach(this::dispose);
    }
  }

  private void dispose(IndexEntry entry) {
    if (delete(pathOf(entry.fileId()))) {
      entry.release(quota);
    }
    changed(entry);
  }

  private void changed(IndexEntry entry) {
    listeners.forEach(listener -> listener.accept(entry));
  }

  /** A file that cannot be deleted keeps its claim on the quota. */
  static boolean delete(Path file) {
    try {
      Files.deleteIfExists(file);
      return true;
    } catch (IOException e) {
      LOG.warnf("Cannot delete %s: %s", file, e);
      return !Files.exists(file);
    }
  }

  Path pathOf(long id) {
    return DataFolder.fileIn(folder.objects(), id);
  }

  ByteQuota quota() {
    return quota;
  }

  long capacity() {
    return index.capacity();
  }
}
