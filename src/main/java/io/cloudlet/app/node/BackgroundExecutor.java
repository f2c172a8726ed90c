package io.cloudlet.app.node;

import io.cloudlet.proxy.message.RateLimitedLog;
import java.time.Duration;
import java.util.concurrent.Executor;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;

/** A thread for work off the request path. A chore that throws is logged, and runs again. */
final class BackgroundExecutor implements Executor, AutoCloseable {
  private static final RateLimitedLog LOG = new RateLimitedLog(BackgroundExecutor.class);

  private final ScheduledExecutorService thread;

  BackgroundExecutor(String name) {
    thread =
        new ScheduledThreadPoolExecutor(
            1, ThreadPools.named(name), new ThreadPoolExecutor.DiscardPolicy());
  }

  void every(Duration period, Runnable chore) {
    var unused =
        thread.scheduleWithFixedDelay(
            guarded(chore), period.toMillis(), period.toMillis(), TimeUnit.MILLISECONDS);
  }

  /** Callers bound how many tasks they have waiting. */
  @Override
  public void execute(Runnable task) {
    thread.execute(guarded(task));
  }

  /** For the start, which goes on whether or not the condition comes true. */
  static void awaitAtMost(Duration limit, BooleanSupplier condition) throws InterruptedException {
    long deadline = System.nanoTime() + limit.toNanos();
    while (!condition.getAsBoolean() && System.nanoTime() - deadline < 0) {
      Thread.sleep(20);
    }
  }

  private static Runnable guarded(Runnable chore) {
    return () -> {
      try {
        chore.run();
      } catch (RuntimeException e) {
        LOG.warn("Background work failed", e);
      }
    };
  }

  @Override
  public void close() {
    thread.shutdownNow();
  }
}
