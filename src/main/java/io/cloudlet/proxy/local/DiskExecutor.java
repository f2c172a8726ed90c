package io.cloudlet.proxy.local;

import io.cloudlet.proxy.stream.EventLoop;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.WorkerExecutor;
import java.time.Duration;
import java.util.Queue;
import java.util.concurrent.Callable;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;

/**
 * Runs blocking file work off an event loop. A disk that hangs counts as one that failed.
 *
 * <p>A read from the page cache costs less than waking a thread for it. So the jobs of one turn of
 * the loop go to one thread, and come back together. Only if they take a while do more threads join
 * in.
 */
public final class DiskExecutor {
  private static final int THREADS = 8;
  private static final Duration DEADLINE = Duration.ofSeconds(10);
  private static final Duration PATIENCE = Duration.ofMillis(1);

  private final EventLoop loop;
  private final WorkerExecutor threads;
  private final Queue<DiskTask<?>> waiting = new ConcurrentLinkedQueue<>();
  private final Queue<Runnable> results = new ConcurrentLinkedQueue<>();
  private final Queue<DiskTask<?>> oldestFirst = new ConcurrentLinkedQueue<>();
  private final AtomicBoolean announced = new AtomicBoolean();
  private int working;
  private boolean watching;

  private record DiskTask<T>(
      Callable<T> work, Consumer<T> discardIfLate, Promise<T> result, long due) {
    /** Returns what the loop is to do about it. */
    Runnable perform() {
      try {
        T value = work.call();
        return () -> {
          if (!result.tryComplete(value)) {
            discardIfLate.accept(value);
          }
        };
      } catch (Throwable failure) {
        return () -> result.tryFail(failure);
      }
    }
  }

  /** All loops share the threads. The queue is as short as the number of open transfers. */
  public DiskExecutor(EventLoop loop) {
    this.loop = loop;
    threads = loop.vertx().createSharedWorkerExecutor("cloudlet-disk", THREADS, Long.MAX_VALUE);
  }

  EventLoop loop() {
    return loop;
  }

  public <T> Future<T> run(Callable<T> work) {
    return run(work, late -> {});
  }

  <T> Future<T> run(Callable<T> work, Consumer<T> discardIfLate) {
    DiskTask<T> job =
        new DiskTask<>(work, discardIfLate, loop.promise(), System.nanoTime() + DEADLINE.toNanos());
    waiting.add(job);
    oldestFirst.add(job);
    if (!announced.getAndSet(true)) {
      loop.soon(
          () -> {
            announced.set(false);
            tend();
          });
    }
    return job.result().future();
  }

  private void tend() {
    if (!waiting.isEmpty() && working < THREADS) {
      working++;
      threads
          .executeBlocking(this::work, false)
          .onComplete(
              over -> {
                working--;
                tend();
              });
    }
    for (Runnable result = results.poll(); result != null; result = results.poll()) {
      result.run();
    }
    dropWhatIsOver();
    if (!oldestFirst.isEmpty() && !watching) {
      watching = true;
      loop.after(
          PATIENCE,
          () -> {
            watching = false;
            tend();
          });
    }
  }

  private boolean work() {
    for (DiskTask<?> job = waiting.poll(); job != null; job = waiting.poll()) {
      results.add(job.perform());
    }
    return true;
  }

  private void dropWhatIsOver() {
    for (DiskTask<?> job = oldestFirst.peek(); job != null; job = oldestFirst.peek()) {
      if (!job.result().future().isComplete()) {
        if (System.nanoTime() - job.due() < 0) {
          return;
        }
        job.result().fail(new TimeoutException("silent for " + DEADLINE.toMillis() + " ms"));
      }
      oldestFirst.remove();
    }
  }

  public void close(AutoCloseable file) {
    run(
        () -> {
          file.close();
          return true;
        });
  }
}
