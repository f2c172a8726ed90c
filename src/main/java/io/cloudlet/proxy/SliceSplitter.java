package io.cloudlet.delivery;

import static java.util.Objects.requireNonNull;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.fill.Fill;
import io.cloudlet.delivery.fill.Flight;
import io.cloudlet.delivery.fill.Spares;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.CheckedBody;
import io.cloudlet.delivery.stream.Excerpt;
import io.cloudlet.discovery.Leads;
import io.cloudlet.freshness.Span;
import io.cloudlet.replacement.Role;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Set;

/**
 * Cuts one reply of the origin into slices, so that a cold download is one request however large.
 *
 * <p>The sweep promises the next slices as flights, with their leases, so readers on any node wait
 * for it rather than ask the origin. It reads on only while a promised slice is wanted. It stops at
 * a slice that the site already has, or when it has stood idle; readers then go on by range. It
 * waits for a client of its own that only pauses, since the origin may not take that request again.
 */
final class Sweep {
  // Further than any reader looks ahead, so that a lease is in place before it is needed.
  private static final int HORIZON = ReadAhead.MOST_SLICES + 4;
  private static final Duration IDLE = Duration.ofSeconds(10);
  private static final Duration RECHECK = Duration.ofMillis(200);

  private final Lane lane;
  private final Commons commons;
  private final Ask.Slice first;
  private final Body source;
  private final Excerpt cutter;
  private final Spares.Permit spare;
  private final Deque<Flight> promised = new ArrayDeque<>();
  private Runnable stopWatching = () -> {};
  private Runnable cancelRecheck = () -> {};
  private long next;
  private long end;
  private boolean cutting;
  private boolean pulling;
  private boolean moved = true;

  /** The source starts with the first slice, and ends before the slice {@code end}. */
  Sweep(Lane lane, Ask.Slice first, long end, Body source) {
    this.lane = lane;
    this.first = first;
    this.end = end;
    this.source = source;
    commons = lane.commons();
    spare = commons.spares().permit();
    next = first.index();
    cutter =
        new Excerpt(
            lane.loop(),
            new CheckedBody(
                source, first.outline().spanOf(end - 1).to() - startOfSource(), OriginFailure::of),
            new Span(0, 0));
  }

  private long startOfSource() {
    return first.outline().spanOf(first.index()).from();
  }

  /** Completes when the first slices have their leases. */
  Future<Void> begin() {
    stopWatching = lane.loop().every(IDLE, this::stopIfIdle);
    Future<Void> leased = promiseBeyond(next);
    if (promised.isEmpty()) {
      advance();
    }
    return leased;
  }

  private Future<Void> promiseBeyond(long wanted) {
    List<Future<Leads>> claims = new ArrayList<>();
    while (next + promised.size() < Math.min(end, wanted + HORIZON)) {
      long slice = next + promised.size();
      Ask ask = first.whole().forSlice(first.head(), first.outline(), slice);
      Flight flight =
          lane.copies().find(ask) != null
              ? null
              : commons.flights().promise(ask, () -> lane.loop().soon(() -> wanted(slice)));
      if (flight == null) {
        end = slice;
      } else {
        promised.add(flight);
        flight.claim();
        claims.add(
            lane.loop()
                .await(commons.discovery().locate(ask.url(), variant -> variant, Set.of()))
                .onSuccess(
                    leads -> {
                      if (!leads.fresh().isEmpty()) {
                        stopAt(slice);
                      }
                    }));
      }
    }
    return Future.join(claims).mapEmpty();
  }

  private void wanted(long slice) {
    promiseBeyond(slice);
    advance();
  }

  private void stopIfIdle() {
    if (!moved && !pulling && !waitsForItsClient()) {
      stopAt(next);
    }
    moved = false;
  }

  private boolean waitsForItsClient() {
    Ask whole = first.whole();
    return whole.client().channel().isWaiting()
        && (whole.mayExpire() || !lane.origin().isShortOfConnections());
  }

  private void stopAt(long slice) {
    end = Math.min(end, Math.max(next, slice));
    while (next + promised.size() > end) {
      promised.removeLast().end();
    }
    if (promised.isEmpty()) {
      advance();
    }
  }

  private void advance() {
    if (cutting) {
      return;
    }
    if (promised.isEmpty()) {
      end = next;
      stopWatching.run();
      cancelRecheck.run();
      spare.release();
      source.close();
    } else if (promised.stream().anyMatch(Flight::isWanted)) {
      spare.release();
      cut(promised.remove(), next++);
    } else if (!spare.take()) {
      stopUnlessItsClientWaits();
    }
  }

  // With no permit to stand idle, the connection must go soon after its client does.
  private void stopUnlessItsClientWaits() {
    cancelRecheck.run();
    if (waitsForItsClient()) {
      cancelRecheck = lane.loop().after(RECHECK, this::advance);
    } else {
      stopAt(next);
    }
  }

  private void cut(Flight flight, long slice) {
    cutting = true;
    promiseBeyond(next);
    Span span = first.outline().spanOf(slice);
    cutter.seek(new Span(span.from() - startOfSource(), span.to() - startOfSource()));
    Fill fill =
        lane.fillOf(
            flight,
            new Reply(
                requireNonNull(flight.ask().slice()).ownHead(commons.clock().millis()), new Cut()),
            Role.PRIMARY);
    fill.startUnread();
    flight.share(fill);
  }

  /** One slice of the source. If it is closed before its end, the source is of no more use. */
  private final class Cut implements Body {
    private boolean whole;
    private boolean closed;

    @Override
    public Future<Buffer> next() {
      pulling = true;
      return cutter
          .next()
          .andThen(
              chunk -> {
                pulling = false;
                moved = true;
                whole = chunk.succeeded() && chunk.result().length() == 0;
              });
    }

    @Override
    public void close() {
      if (!closed) {
        closed = true;
        cutting = false;
        if (whole) {
          advance();
        } else {
          stopAt(next);
        }
      }
    }
  }
}
