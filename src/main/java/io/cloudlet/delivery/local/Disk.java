package io.cloudlet.delivery.local;

import io.cloudlet.delivery.stream.Loop;
import io.vertx.core.Future;
import io.vertx.core.WorkerExecutor;
import java.time.Duration;
import java.util.concurrent.Callable;
import java.util.function.Consumer;

/** Runs blocking file work off an event loop. A disk that hangs counts as one that failed. */
public final class Disk {
  private static final int THREADS = 8;
  private static final Duration DEADLINE = Duration.ofSeconds(10);

  private final Loop loop;
  private final WorkerExecutor threads;

  /** All loops share the threads. Their queue is as short as the number of open transfers. */
  public Disk(Loop loop) {
    this.loop = loop;
    threads = loop.vertx().createSharedWorkerExecutor("cloudlet-disk", THREADS);
  }

  public <T> Future<T> run(Callable<T> work) {
    return run(work, late -> {});
  }

  <T> Future<T> run(Callable<T> work, Consumer<T> discardIfLate) {
    return loop.within(DEADLINE, threads.executeBlocking(work, false), discardIfLate);
  }

  public void close(AutoCloseable file) {
    run(
        () -> {
          file.close();
          return true;
        });
  }
}
