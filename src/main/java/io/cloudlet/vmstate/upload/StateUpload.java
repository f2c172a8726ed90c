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
 * One new version of a state, on its way in. No one sees it before {@link #commit}. Calls block,
 * and fail with a {@link Problem}.
 */
public final class StateUpload implements AutoCloseable {
  /** What was asked for. Without {@code ttl}, the state stays until it is deleted. */
  public record UploadRequest(StateName name, Preconditions conditions, @Nullable Duration ttl) {}

  /** {@code created} is false if it replaced a version. */
  public record UploadResult(StateRecord state, boolean created) {}

  private final UploadRequest order;
  private final VmContext context;
  private final OwnerQuota quota;
  private final long room;
  private final ActiveWork.Work work;
  private final PartIngester ingest;
  private final AtomicBoolean closed = new AtomicBoolean();
  private final Runnable onClose;

  StateUpload(UploadRequest order, VmContext context, OwnerQuota quota, Runnable onClose) {
    this.order = order;
    this.context = context;
    this.quota = quota;
    this.onClose = onClose;
    context.catalog().catchUp();
    StateCatalog catalog = context.catalog().here();
    order.conditions().require(catalog.contentOf(catalog.get(order.name())));
    room = quota.roomFor(order.name(), catalog);
    context.copies().requireNodes();
    work = context.activity().begin();
    ingest = new PartIngester(work.hold(), context);
  }

  public static void requireSize(long bytes) {
    if (bytes > StateVersion.LARGEST) {
      throw new Problem(413, "A state may have at most 64 GiB.");
    }
  }

  public StateName name() {
    return order.name();
  }

  public long size() {
    return ingest.size();
  }

  public void add(StatePart part) {
    requireSize(size() + part.length());
    quota.require(ingest.charge() + part.dataLength(), room);
    ingest.add(part);
  }

  /** Any thread may call this. */
  public void supply(PartAssembler assembly) {
    ingest.supply(assembly);
  }

  /** The numbers of the chunks that the site lacks; of equal ones, the first. */
  BitSet lacking(List<PartListing> listings) {
    List<Long> keys =
        listings.stream()
            .flatMapToLong(listing -> LongStream.of(listing.chunkKeys()))
            .boxed()
            .toList();
    Set<Long> expected = new HashSet<>(ingest.lookUp(keys).keySet());
    BitSet lacking = new BitSet();
    for (int number = 0; number < keys.size(); number++) {
      lacking.set(number, expected.add(keys.get(number)));
    }
    return lacking;
  }

  /** For a client's own bytes, whose hash it may state. */
  public UploadResult commit(@Nullable Sha256 expected) {
    StateVersion content = finish(expected);
    long now = context.clock().millis();
    return publish(
        content.dated(now, order.ttl() == null ? 0 : now + order.ttl().toMillis()), null);
  }

  /** For another site's state, whose dates and first reads it keeps. */
  public UploadResult commitAsCopyOf(StateRecord original) {
    StateVersion source = requireNonNull(original.content());
    return publish(finish(source.sha256()).dated(source.modified(), source.expires()), original);
  }

  private StateVersion finish(@Nullable Sha256 expected) {
    StateVersion content = ingest.finish();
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
    StateCatalog catalog = context.catalog().here();
    context.copies().secure(work.hold(), content.manifest());
    List<UploadResult> receipts = new ArrayList<>();
    context
        .catalog()
        .change(
            name(),
            former -> {
              StateVersion current = catalog.contentOf(former);
              order.conditions().require(current);
              quota.require(content.charge(), quota.roomFor(name(), catalog));
              StateRecord next =
                  catalog.next(name(), former, content, context.clock().millis(), original);
              if (original != null && !original.firstReads().blocks().isEmpty()) {
                next = next.with(original.firstReads());
              }
              receipts.add(new UploadResult(next, current == null));
              return receipts.get(0).state();
            });
    return receipts.get(0);
  }

  @Override
  public void close() {
    if (!closed.getAndSet(true)) {
      ingest.close();
      work.close();
      onClose.run();
    }
  }
}
