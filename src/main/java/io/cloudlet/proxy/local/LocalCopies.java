package io.cloudlet.delivery.local;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Complaints;
import io.cloudlet.delivery.exchange.HeadCodec;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.exchange.Traffic;
import io.cloudlet.delivery.origin.OriginClient;
import io.cloudlet.delivery.origin.Ranges;
import io.cloudlet.delivery.origin.Route;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.Chunks;
import io.cloudlet.freshness.Outline;
import io.cloudlet.freshness.Purged;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Span;
import io.cloudlet.marks.Epoch;
import io.cloudlet.store.DamagedException;
import io.cloudlet.store.Entry;
import io.cloudlet.store.MemoryTier;
import io.cloudlet.store.ObjectFile;
import io.cloudlet.store.ObjectStore;
import io.cloudlet.store.OpenObject;
import io.vertx.core.Future;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** This node's stored replies, as one event loop sees them. What cannot be read is a miss. */
public final class LocalCopies {
  private static final Complaints COMPLAINTS = new Complaints(LocalCopies.class);
  private static final int HEAP_PER_RESIDENT = 512;
  private static final int HEAP_PER_FIELD = 128;

  private record OpenFile(OpenObject object, ReplyHead head) {}

  private final ObjectStore store;
  private final MemoryTier<ReplyHead> memory;
  private final Disk disk;
  private final OriginClient origin;
  private final Traffic traffic;

  public LocalCopies(
      ObjectStore store,
      MemoryTier<ReplyHead> memory,
      Disk disk,
      OriginClient origin,
      Traffic traffic) {
    this.store = store;
    this.memory = memory;
    this.disk = disk;
    this.origin = origin;
    this.traffic = traffic;
  }

  /** The newest stored variant that the request selects, fresh or not. */
  public @Nullable Entry find(Ask ask) {
    for (Entry entry : store.index().variants(ask.url())) {
      if (ask.selects(entry.key())) {
        return entry;
      }
    }
    return null;
  }

  /** Any stored variant of the URL, which tells what it varies on; empty if there is none. */
  public String someVariant(String url) {
    List<Entry> variants = store.index().variants(url);
    return variants.isEmpty() ? "" : variants.get(0).key().variant();
  }

  /** Takes no lock and leaves the thread for nothing. */
  @SuppressWarnings("ReferenceEquality") // An untouched head is the very same one.
  public @Nullable Reply fromMemory(Ask ask, Entry entry) {
    MemoryTier.Resident<ReplyHead> pinned = memory.pin(entry);
    if (pinned == null) {
      return null;
    }
    // A read that overlapped a revalidation may have left the older head here.
    if (pinned.head().bornAt() != entry.bornAt()
        || pinned.head().expiresAt() != entry.expiresAt()) {
      pinned.release();
      memory.drop(entry);
      return null;
    }
    Reply reply = MemoryBody.replyOf(pinned);
    ReplyHead head = afterPurges(ask, entry, pinned.head());
    if (head == null) {
      reply.close();
      return null;
    }
    return head == pinned.head() ? reply : reply.withHead(head);
  }

  /** Null if the copy is gone. */
  @SuppressWarnings("ReferenceEquality") // An untouched head is the very same one.
  private @Nullable ReplyHead afterPurges(Ask ask, Entry entry, ReplyHead stored) {
    Epoch epoch = ask.epoch();
    if (entry.clearedThrough() >= epoch.number()) {
      return stored;
    }
    ReplyHead head = epoch.judge(entry.url(), stored, ask.arrivedAt());
    if (head == null) {
      return null;
    }
    Route route = Outline.namesASlice(entry.url()) ? null : origin.routes().holding(entry.url());
    if (route != null && route.mayHideRedirect(entry.url(), head)) {
      return Purged.MISSED.applyTo(head, ask.arrivedAt());
    }
    if (route != null && !route.settings().verification().isAppliedTo(head)) {
      return Purged.UNSURE.applyTo(head, ask.arrivedAt());
    }
    if (epoch.isUnsureOf(entry.url(), head)) {
      return Purged.inDoubt(head, ask.arrivedAt());
    }
    if (head == stored) {
      entry.setClearedThrough(epoch.number());
    }
    return head;
  }

  /** Never fails. The body may, later, if the file is damaged past repair. */
  public Future<Optional<Reply>> open(Ask ask, @Nullable Entry entry) {
    Reply resident = entry == null ? null : fromMemory(ask, entry);
    if (entry == null || resident != null) {
      return Future.succeededFuture(Optional.ofNullable(resident));
    }
    Future<Reply> stored =
        entry.length() <= ObjectFile.BLOCK_SIZE
            ? disk.run(() -> readWhole(entry))
                .compose(
                    whole -> replyOf(ask, entry, whole),
                    failure -> giveUp(entry, failure).compose(done -> Future.failedFuture(failure)))
            : disk.run(() -> openFile(entry), late -> disk.close(late.object()))
                .onFailure(failure -> giveUp(entry, failure))
                .compose(file -> replyOf(ask, entry, file));
    return stored.map(Optional::of).otherwise(Optional.empty());
  }

  // Most objects are this small, and one visit to the disk's threads is most of what they cost.
  private Reply readWhole(Entry entry) throws IOException {
    try (OpenObject object = store.open(entry)) {
      ReplyHead head = HeadCodec.headOf(object.labelAndBody(), entry.length());
      byte[] body = object.read(0, 1);
      if (belongsInMemory(entry)) {
        promote(entry, head, body);
      }
      return new Reply(head, Chunks.rejoined(body, Body.EMPTY));
    }
  }

  private Future<Reply> replyOf(Ask ask, Entry entry, Reply whole) {
    ReplyHead head = afterPurges(ask, entry, whole.head());
    return head == null ? removePurged(entry) : Future.succeededFuture(whole.withHead(head));
  }

  private Future<Reply> removePurged(Entry entry) {
    return remove(entry).compose(removed -> Future.failedFuture("the copy is purged"));
  }

  // One long download would sweep the tier clean.
  private boolean belongsInMemory(Entry entry) {
    return memory.accepts(entry.length()) && !Outline.namesASlice(entry.url());
  }

  private OpenFile openFile(Entry entry) throws IOException {
    OpenObject object = store.open(entry);
    try {
      ReplyHead head = HeadCodec.headOf(object.label(), entry.length());
      try {
        if (belongsInMemory(entry)) {
          promote(entry, head, object.read(0, Integer.MAX_VALUE));
        }
      } catch (DamagedException e) {
        // It is repaired when the file is sent.
      }
      return new OpenFile(object, head);
    } catch (IOException | RuntimeException e) {
      object.close();
      throw e;
    }
  }

  private void promote(Entry entry, ReplyHead head, byte[] body) {
    int headSize =
        HEAP_PER_RESIDENT
            + head.fields().lines().stream()
                .mapToInt(line -> HEAP_PER_FIELD + line.name().length() + line.value().length())
                .sum();
    memory.put(entry, head, headSize, body);
    if (!isListed(entry)) {
      memory.drop(entry);
    }
  }

  private Future<Reply> replyOf(Ask ask, Entry entry, OpenFile file) {
    ReplyHead head = afterPurges(ask, entry, file.head());
    if (head == null) {
      disk.close(file.object());
      return removePurged(entry);
    }
    Reply promoted = fromMemory(ask, entry);
    if (promoted != null) {
      disk.close(file.object());
      return Future.succeededFuture(promoted);
    }
    return new FileBody(disk, file.object(), entry.length(), remedy(ask, entry, file.head()))
        .primed()
        .map(body -> new Reply(head, body));
  }

  private FileBody.Remedy remedy(Ask ask, Entry entry, ReplyHead head) {
    return new FileBody.Remedy() {
      @Override
      public Future<byte[]> fetchBlock(long block) {

        long from = block * ObjectFile.BLOCK_SIZE;
        return Ranges.fetch(
                disk.loop(),
                origin,
                ask,
                head,
                new Span(from, Math.min(from + ObjectFile.BLOCK_SIZE, entry.length())))
            .onSuccess(
                bytes -> {
                  traffic.add(Traffic.Incident.DAMAGED_READ);
                  COMPLAINTS.warn(
                      "Repairing " + entry.url(),
                      new IOException("block " + block + " fails its checksum"));
                });
      }

      @Override
      public Future<Void> giveUp(Throwable cause) {
        return LocalCopies.this.giveUp(entry, cause);
      }
    };
  }

  private Future<Void> giveUp(Entry entry, Throwable cause) {
    if (!isListed(entry)) {
      return Future.succeededFuture();
    }
    traffic.add(Traffic.Incident.DAMAGED_READ);
    COMPLAINTS.warn("Cannot read the stored copy of " + entry.url(), cause);
    // A slow disk or a lack of descriptors says nothing against the file.
    boolean passing =
        cause instanceof TimeoutException || cause.getClass() == FileSystemException.class;
    return passing ? Future.succeededFuture() : remove(entry);
  }

  private boolean isListed(Entry entry) {
    return store.index().find(entry.key()) == entry;
  }

  /** Stores a newer head for the same body. Never fails. */
  public Future<Void> refresh(Ask ask, Entry entry, ReplyHead head) {
    return disk.run(
            () -> {
              // Whatever a purge has overtaken must not look confirmed, least of all after the
              // store was swept for it.
              if (ask.epoch().leavesAlone(entry.url(), head)) {
                store.relabel(entry, HeadCodec.labelOf(head));
                if (!ask.epoch().leavesAlone(entry.url(), head)) {
                  store.remove(entry);
                }
              }
              return true;
            })
        .<Void>mapEmpty()
        .otherwiseEmpty();
  }

  /** Never fails. */
  public Future<Void> remove(Entry entry) {
    return disk.run(() -> store.remove(entry)).<Void>mapEmpty().otherwiseEmpty();
  }

  /** Frees the room of a version that is gone. */
  public void removeSlices(String url, Outline outline) {
    disk.run(
        () -> {
          Slices.held(store.index(), url, outline).forEach(store::remove);
          return true;
        });
  }

  /** Removes every variant. Never fails. */
  public Future<Void> removeAll(String url) {
    return Future.join(store.index().variants(url).stream().map(this::remove).toList()).mapEmpty();
  }
}
