package io.cloudlet.proxy.fill;

import io.cloudlet.core.http.CacheControl;
import io.cloudlet.core.http.Reuse;
import io.cloudlet.core.http.Variants;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.stream.EventLoop;
import io.vertx.core.Future;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** One request's fetch of a URL, from its miss to the end of its fill. Any thread may use it. */
public final class SharedFetch {
  private final CacheRequest request;
  private final RequestCollapser collapser;
  private final CompletableFuture<Optional<CacheFill>> fill = new CompletableFuture<>();
  private final AtomicBoolean listed = new AtomicBoolean(true);
  private final CompletableFuture<Void> deserted = new CompletableFuture<>();
  private final AtomicInteger waiting;
  private final AtomicBoolean unclaimedOriginBytes;
  private final @Nullable Runnable onWanted;
  private volatile @Nullable CacheFill started;
  private volatile boolean claimed;
  private volatile boolean waitingForPeer;
  private volatile boolean outdated;
  private volatile boolean hedge;

  /** With {@code onWanted}, no request leads the flight: it is promised, and flies on demand. */
  SharedFetch(CacheRequest request, RequestCollapser collapser, @Nullable Runnable onWanted) {
    this.onWanted = onWanted;
    waiting = new AtomicInteger(onWanted == null ? 1 : 0);
    unclaimedOriginBytes = new AtomicBoolean(onWanted != null);
    this.request = request;
    this.collapser = collapser;
  }

  public CacheRequest request() {
    return request;
  }

  /** Completes with the head: with the fill, or empty if there is nothing to share. */
  public Future<Optional<CacheFill>> fill(EventLoop waitersLoop) {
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
  public Future<Void> abandoned(EventLoop leadersLoop) {
    return leadersLoop.await(deserted);
  }

  /**
   * True for the first reader of a promised flight, who stands for its leader in the statistics.
   */
  public boolean claimOriginBytes() {
    return unclaimedOriginBytes.getAndSet(false);
  }

  /** Whether the head is here, and is one that the request could use. */
  public boolean hasFillFor(CacheRequest other) {
    CacheFill known = started;
    return known != null
        && other.selects(known.key())
        && other.reuseOf(known.head()) != Reuse.NONE
        && other.epoch().mayShare(request.epoch(), request.url(), known.head());
  }

  /** Whether the head is yet to come, and may suit the request, given a variant of the URL. */
  public boolean isWorthWaitingFor(CacheRequest other, String someVariant) {
    return !hedge && maySuit(other, someVariant);
  }

  /** As {@link #isWorthWaitingFor}, for a hedge that the origin cannot tell from this request. */
  public boolean isHedgeLike(CacheRequest other, String someVariant) {
    return hedge && maySuit(other, someVariant) && request.headers().equals(other.headers());
  }

  /** The flight runs beside an earlier one, and ends when that one answers. */
  public void markAsHedge() {
    hedge = true;
  }

  public boolean isHedge() {
    return hedge;
  }

  private boolean maySuit(CacheRequest other, String someVariant) {
    CacheRequest.SliceRequest slice = request.slice();
    return !fill.isDone()
        && other
            .epoch()
            .mayShare(request.epoch(), request.url(), slice == null ? null : slice.head())
        && !CacheControl.of(request.headers()).noStore()
        && !request.isSigned()
        && (!request.isAuthorized() || other.isAuthorized())
        && Variants.like(someVariant, request.headers())
            .equals(Variants.like(someVariant, other.headers()));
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

  public void share(CacheFill running) {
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
      collapser.remove(this);
    }
  }
}
