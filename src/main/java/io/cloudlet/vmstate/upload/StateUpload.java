package io.cloudlet.vmstate.write;

import static java.util.Objects.requireNonNull;

import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.vmstate.chunk.Assembly;
import io.cloudlet.vmstate.chunk.Hash;
import io.cloudlet.vmstate.chunk.Listing;
import io.cloudlet.vmstate.chunk.Part;
import io.cloudlet.vmstate.register.Conditions;
import io.cloudlet.vmstate.register.Content;
import io.cloudlet.vmstate.register.Register;
import io.cloudlet.vmstate.register.State;
import io.cloudlet.vmstate.register.StateName;
import io.cloudlet.vmstate.site.Activity;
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
public final class Upload implements AutoCloseable {
  /** What was asked for. Without {@code ttl}, the state stays until it is deleted. */
  public record Order(StateName name, Conditions conditions, @Nullable Duration ttl) {}

  /** {@code created} is false if it replaced a version. */
  public record Receipt(State state, boolean created) {}

  private final Order order;
  private final Depot depot;
  private final Allowance allowance;
  private final long room;
  private final Activity.Work work;
  private final Ingest ingest;
  private final AtomicBoolean closed = new AtomicBoolean();
  private final Runnable onClose;

  Upload(Order order, Depot depot, Allowance allowance, Runnable onClose) {
    this.order = order;
    this.depot = depot;
    this.allowance = allowance;
    this.onClose = onClose;
    depot.register().catchUp();
    Register register = depot.register().here();
    order.conditions().require(register.contentOf(register.get(order.name())));
    room = allowance.roomFor(order.name(), register);
    depot.copies().requireNodes();
    work = depot.activity().begin();
    ingest = new Ingest(work.hold(), depot);
  }

  public static void requireSize(long bytes) {
    if (bytes > Content.LARGEST) {
      throw new Problem(413, "A state may have at most 64 GiB.");
    }
  }

  public StateName name() {
    return order.name();
  }

  public long size() {
    return ingest.size();
  }

  public void add(Part part) {
    requireSize(size() + part.length());
    allowance.require(ingest.charge() + part.dataLength(), room);
    ingest.add(part);
  }

  /** Any thread may call this. */
  public void supply(Assembly assembly) {
    ingest.supply(assembly);
  }

  /** The numbers of the chunks that the site lacks; of equal ones, the first. */
  BitSet lacking(List<Listing> listings) {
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
  public Receipt commit(@Nullable Hash expected) {
    Content content = finish(expected);
    long now = depot.clock().millis();
    return publish(
        content.dated(now, order.ttl() == null ? 0 : now + order.ttl().toMillis()), null);
  }

  /** For another site's state, whose dates and first reads it keeps. */
  public Receipt commitAsCopyOf(State original) {
    Content source = requireNonNull(original.content());
    return publish(finish(source.sha256()).dated(source.modified(), source.expires()), original);
  }

  private Content finish(@Nullable Hash expected) {
    Content content = ingest.finish();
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

  private Receipt publish(Content content, @Nullable State original) {
    Register register = depot.register().here();
    depot.copies().secure(work.hold(), content.manifest());
    List<Receipt> receipts = new ArrayList<>();
    depot
        .register()
        .change(
            name(),
            former -> {
              Content current = register.contentOf(former);
              order.conditions().require(current);
              allowance.require(content.charge(), allowance.roomFor(name(), register));
              State next = register.next(name(), former, content, depot.clock().millis(), original);
              if (original != null && !original.firstReads().blocks().isEmpty()) {
                next = next.with(original.firstReads());
              }
              receipts.add(new Receipt(next, current == null));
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
