package io.cloudlet.cluster.events;

import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/**
 * Passes events from the cluster's threads, which must not block, to the {@link EventBus} on a
 * thread of its own. An event that finds the queue full is counted and dropped.
 */
final class EventInbox implements AutoCloseable {
  static final int MAX_QUEUED_EVENTS = 64;

  private final EventBus events;
  private final ExecutorService thread;

  EventInbox(EventBus events, ThreadFactory threads) {
    this.events = events;
    thread =
        new ThreadPoolExecutor(
            1,
            1,
            0,
            TimeUnit.SECONDS,
            new ArrayBlockingQueue<>(MAX_QUEUED_EVENTS),
            threads,
            (task, full) -> events.countDropped());
  }

  void add(String json) {
    thread.execute(() -> events.receive(json));
  }

  @Override
  public void close() {
    thread.shutdownNow();
  }
}
