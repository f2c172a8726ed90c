package io.cloudlet.vmstate.chunk;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.Supplier;

/**
 * Runs tasks in parallel, and returns their results in the order in which they were added. Only one
 * thread may use it. It has no timeout, so each task must limit its own time.
 */
public final class OrderedTasks<T> implements AutoCloseable {
  private final Executor workers;
  private final Deque<CompletableFuture<T>> running = new ArrayDeque<>();

  public OrderedTasks(Executor workers) {
    this.workers = workers;
  }

  public void add(Supplier<T> task) {
    running.add(CompletableFuture.supplyAsync(task, workers));
  }

  public int size() {
    return running.size();
  }

  /** Waits for the oldest task, and returns its result or throws its exception. */
  public T take() {
    try {
      return running.remove().join();
    } catch (CompletionException e) {
      throw e.getCause() instanceof RuntimeException cause ? cause : e;
    }
  }

  /** Takes results until at most {@code left} tasks remain. */
  public void drainTo(int left, Consumer<T> taker) {
    while (running.size() > left) {
      taker.accept(take());
    }
  }

  /** Waits for the tasks, so that none outlives what it uses. */
  @Override
  public void close() {
    running.forEach(task -> task.handle((result, failure) -> true).join());
    running.clear();
  }
}
