package io.cloudlet.app.node;

import io.cloudlet.proxy.message.RateLimitedLog;
import java.time.Duration;
import java.util.concurrent.Executor;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;

/**
 * One thread for work off the request path. If a task throws, the failure is logged, and a periodic
 * task still runs again. Tasks that are submitted after {@link #close} are dropped.
 */
final class BackgroundExecutor implements Executor, AutoCloseable {
  private static final RateLimitedLog LOG = new RateLimitedLog(BackgroundExecutor.class);

  private final ScheduledExecutorService thread;

  BackgroundExecutor(String name) {
    thread =
        new ScheduledThreadPoolExecutor(
            1, ThreadPools.named(name), new ThreadPoolExecutor.DiscardPolicy());
  }

  void every(Duration period, Runnable task) {
    var unused =
        thread.scheduleWithFixedDelay(
            loggingFailures(task), period.toMillis(), period.toMillis(), TimeUnit.MILLISECONDS);
  }

  /**
   * Queues a task. The queue is unbounded, so callers must limit how many tasks they have waiting.
   */
  @Override
  public void execute(Runnable task) {
    thread.execute(loggingFailures(task));
  }

  /** Blocks until the condition is true or the time is up, without saying which. */
  static void awaitAtMost(Duration limit, BooleanSupplier condition) throws InterruptedException {
    long deadline = System.nanoTime() + limit.toNanos();
    while (!condition.getAsBoolean() && System.nanoTime() - deadline < 0) {
      Thread.sleep(20);
    }
  }

  private static Runnable loggingFailures(Runnable task) {
    return () -> {
      try {
        task.run();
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
