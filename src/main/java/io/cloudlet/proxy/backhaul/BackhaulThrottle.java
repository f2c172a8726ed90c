package io.cloudlet.proxy.backhaul;

import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.function.LongFunction;

/** Lets this node's downloads go on in turn, as fast as it can book the backhaul. */
public final class BackhaulThrottle {
  public static final BackhaulThrottle NONE =
      new BackhaulThrottle(0, millis -> CompletableFuture.completedFuture(null));
  private static final long BOOKING_MILLIS = 50;

  private record PendingBytes(long bytes, CompletableFuture<Void> paid) {}

  private final long bytesPerSecond;
  private final LongFunction<CompletableFuture<Void>> book;
  private final Queue<PendingBytes> debts = new ArrayDeque<>();
  private long credit;
  private boolean booking;

  /** {@code book} takes milliseconds of the backhaul, and completes when they are over. */
  public BackhaulThrottle(long bytesPerSecond, LongFunction<CompletableFuture<Void>> book) {
    this.bytesPerSecond = bytesPerSecond;
    this.book = book;
  }

  public boolean isLimited() {
    return bytesPerSecond > 0;
  }

  public long bytesPerSecond() {
    return bytesPerSecond;
  }

  /**
   * Completes when these bytes, and all before them, fit the rate. A connection owes once at most.
   */
  public synchronized CompletableFuture<Void> pay(long bytes) {
    PendingBytes debt = new PendingBytes(bytes, new CompletableFuture<>());
    debts.add(debt);
    settle();
    return debt.paid();
  }

  private void settle() {
    while (!debts.isEmpty() && debts.element().bytes() <= credit) {
      PendingBytes debt = debts.remove();
      credit -= debt.bytes();
      debt.paid().complete(null);
    }
    if (!debts.isEmpty() && !booking) {
      booking = true;
      var unused = book.apply(BOOKING_MILLIS).whenComplete((over, never) -> booked());
    }
  }

  private synchronized void booked() {
    booking = false;
    credit += bytesPerSecond * BOOKING_MILLIS / 1000;
    settle();
  }
}
