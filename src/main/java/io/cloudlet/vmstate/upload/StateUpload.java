package io.cloudlet.vmstate.upload;

import static java.util.Objects.requireNonNull;

import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.catalog.Preconditions;
import io.cloudlet.vmstate.catalog.StateCatalog;
import io.cloudlet.vmstate.catalog.StateName;
import io.cloudlet.vmstate.catalog.StateRecord;
import io.cloudlet.vmstate.catalog.StateVersion;
import io.cloudlet.vmstate.chunk.PartAssembler;
import io.cloudlet.vmstate.chunk.PartListing;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.chunk.StatePart;
import io.cloudlet.vmstate.replication.ActiveWork;
import java.time.Duration;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/**
 * Uploads one new version of a state, which no reader sees before {@link #commit}. Its packs are
 * leased until it is closed. One thread at a time may call it, except for {@link #supply}. Calls
 * block, and fail with a {@link Problem}.
 */
public final class StateUpload implements AutoCloseable {
  /** The parameters of an upload. If {@code ttl} is null, the state stays until it is deleted. */
  public record UploadRequest(StateName name, Preconditions conditions, @Nullable Duration ttl) {}

  /** The committed record. {@code created} is false if it replaced a version. */
  public record UploadResult(StateRecord state, boolean created) {}

  private final UploadRequest request;
  private final VmContext context;
  private final OwnerQuota quota;
  private final long room;
  private final ActiveWork.Work work;
  private final PartIngester ingester;
  private final AtomicBoolean closed = new AtomicBoolean();
  private final Runnable onClose;

  StateUpload(UploadRequest request, VmContext context, OwnerQuota quota, Runnable onClose) {
    this.request = request;
    this.context = context;
    this.quota = quota;
    this.onClose = onClose;
    context.catalog().catchUp();
    StateCatalog catalog = context.catalog().local();
    request.conditions().require(catalog.contentOf(catalog.get(request.name())));
    room = quota.roomFor(request.name(), catalog);
    context.copies().requireNodes();
    work = context.activity().begin();
    ingester = new PartIngester(work.hold(), context);
  }

  public static void requireSize(long bytes) {
    if (bytes > StateVersion.MAX_SIZE) {
      throw new Problem(413, "A state may have at most 64 GiB.");
    }
  }

  public StateName name() {
    return request.name();
  }

  public long size() {
    return ingester.size();
  }

  public void add(StatePart part) {
    requireSize(size() + part.length());
    quota.require(ingester.charge() + part.dataLength(), room);
    ingester.add(part);
  }

  /** Supplies the chunks that the site already has. Any thread may call this. */
  public void supply(PartAssembler assembler) {
    ingester.supply(assembler);
  }

  /**
   * Returns the numbers of the chunks that the site lacks. A repeated chunk is listed only once.
   */
  BitSet lacking(List<PartListing> listings) {
    List<Long> keys =
        listings.stream()
            .flatMapToLong(listing -> LongStream.of(listing.chunkKeys()))
            .boxed()
            .toList();
    Set<Long> expected = new HashSet<>(ingester.lookUp(keys).keySet());
    BitSet lacking = new BitSet();
    for (int number = 0; number < keys.size(); number++) {
      lacking.set(number, expected.add(keys.get(number)));
    }
    return lacking;
  }

  /**
   * Commits a client's upload. It fails with 422 if {@code expected} is given and is not the hash
   * of the bytes.
   */
  public UploadResult commit(@Nullable Sha256 expected) {
    StateVersion content = finish(expected);
    long now = context.clock().millis();
    return publish(
        content.dated(now, request.ttl() == null ? 0 : now + request.ttl().toMillis()), null);
  }

  /** Commits a copy of another site's state, and keeps its dates and first reads. */
  public UploadResult commitAsCopyOf(StateRecord original) {
    StateVersion source = requireNonNull(original.content());
    return publish(finish(source.sha256()).dated(source.modified(), source.expires()), original);
  }

  private StateVersion finish(@Nullable Sha256 expected) {
    StateVersion content = ingester.finish();
    if (expected != null && !expected.equals(content.sha256())) {
      throw new Problem(
          422,
          "The bytes that arrived have the SHA-256 "
              + content.sha256()
              + ", not "
              + expected
              + ". Nothing has changed.");
    }
    return content;
  }

  private UploadResult publish(StateVersion content, @Nullable StateRecord original) {
    StateCatalog catalog = context.catalog().local();
    context.copies().makeDurable(work.hold(), content.manifest());
    List<UploadResult> results = new ArrayList<>();
    context
        .catalog()
        .change(
            name(),
            former -> {
              StateVersion current = catalog.contentOf(former);
              request.conditions().require(current);
              quota.require(content.charge(), quota.roomFor(name(), catalog));
              StateRecord next =
                  catalog.next(name(), former, content, context.clock().millis(), original);
              if (original != null && !original.firstReads().blocks().isEmpty()) {
                next = next.with(original.firstReads());
              }
              results.add(new UploadResult(next, current == null));
              return results.get(0).state();
            });
    return results.get(0);
  }

  @Override
  public void close() {
    if (!closed.getAndSet(true)) {
      ingester.close();
      work.close();
      onClose.run();
    }
  }
}
