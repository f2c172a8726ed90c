package io.cloudlet.delivery.fill;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.stream.Loop;
import io.cloudlet.freshness.CacheControl;
import io.cloudlet.freshness.Reuse;
import io.cloudlet.freshness.Variants;
import io.vertx.core.Future;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** One request's fetch of a URL, from its miss to the end of its fill. Any thread may use it. */
public final class Flight {
  private final Ask ask;
  private final Flights flights;
  private final CompletableFuture<Optional<Fill>> fill = new CompletableFuture<>();
  private final AtomicBoolean listed = new AtomicBoolean(true);
  private final CompletableFuture<Void> deserted = new CompletableFuture<>();
  private final AtomicInteger waiting;
  private final AtomicBoolean unclaimedOriginBytes;
  private final @Nullable Runnable onWanted;
  private volatile @Nullable Fill started;
  private volatile boolean claimed;
  private volatile boolean waitingForPeer;
  private volatile boolean outdated;
  private volatile boolean hedge;

  /** With {@code onWanted}, no request leads the flight: it is promised, and flies on demand. */
  Flight(Ask ask, Flights flights, @Nullable Runnable onWanted) {
    this.onWanted = onWanted;
    waiting = new AtomicInteger(onWanted == null ? 1 : 0);
    unclaimedOriginBytes = new AtomicBoolean(onWanted != null);
    this.ask = ask;
    this.flights = flights;
  }

  public Ask ask() {
    return ask;
  }

  /** Completes with the head: with the fill, or empty if there is nothing to share. */
  public Future<Optional<Fill>> fill(Loop waitersLoop) {
    waiting.incrementAndGet();
    if (onWanted != null && !fill.isDone()) {
      onWanted.run();
    }
    return waitersLoop.await(fill);
  }

  /** The leader, or a request that called {@link #fill}, has lost its client. */
  public void leave() {
    if (waiting.decrementAndGet() == 0) {
      deserted.complete(null);
    }
  }

  public boolean isWanted() {
    return waiting.get() > 0;
  }

  /** Completes if a moment comes when no one waits for the head. */
  public Future<Void> deserted(Loop leadersLoop) {
    return leadersLoop.await(deserted);
  }

  /**
   * True for the first reader of a promised flight, who stands for its leader in the statistics.
   */
  public boolean claimOriginBytes() {
    return unclaimedOriginBytes.getAndSet(false);
  }

  /** Whether the head is here, and is one that the request could use. */
  public boolean hasFillFor(Ask other) {
    Fill known = started;
    return known != null
        && other.selects(known.key())
        && other.reuseOf(known.head()) != Reuse.NONE
        && other.epoch().mayShare(ask.epoch(), ask.url(), known.head());
  }

  /** Whether the head is yet to come, and may suit the request, given a variant of the URL. */
  public boolean isWorthWaitingFor(Ask other, String someVariant) {
    return !hedge && maySuit(other, someVariant);
  }

  /** As {@link #isWorthWaitingFor}, for a hedge that the origin cannot tell from this request. */
  public boolean isHedgeLike(Ask other, String someVariant) {
    return hedge && maySuit(other, someVariant) && ask.fields().equals(other.fields());
  }

  /** The flight runs beside an earlier one, and ends when that one answers. */
  public void markAsHedge() {
    hedge = true;
  }

  public boolean isHedge() {
    return hedge;
  }

  private boolean maySuit(Ask other, String someVariant) {
    Ask.Slice slice = ask.slice();
    return !fill.isDone()
        && other.epoch().mayShare(ask.epoch(), ask.url(), slice == null ? null : slice.head())
        && !CacheControl.of(ask.fields()).noStore()
        && !ask.isSigned()
        && (!ask.isAuthorized() || other.isAuthorized())
        && Variants.like(someVariant, ask.fields())
            .equals(Variants.like(someVariant, other.fields()));
  }

  /** A peer must not wait for such a flight: the two could wait for each other. */
  public boolean isWaitingForPeer() {
    return waitingForPeer;
  }

  public void setWaitingForPeer(boolean waiting) {
    waitingForPeer = waiting;
  }

  /** The flight is about to ask the directory, and so may come to hold a lease. */
  public void claim() {
    claimed = true;
  }

  boolean hasClaimed() {
    return claimed;
  }

  /** Whether the URL was invalidated since the flight began. */
  public boolean isOutdated() {
    return outdated;
  }

  void outdate() {
    outdated = true;
    unlist();
  }

  public void share(Fill running) {
    started = running;
    fill.complete(Optional.of(running));
  }

  /** Waiters hear the cause, and each decides whether to try for itself. */
  public void fail(Throwable cause) {
    unlist();
    fill.completeExceptionally(cause);
  }

  /** Safe to repeat. */
  public void end() {
    unlist();
    fill.complete(Optional.empty());
  }

  private void unlist() {
    if (listed.getAndSet(false)) {
      flights.remove(this);
    }
  }
}
