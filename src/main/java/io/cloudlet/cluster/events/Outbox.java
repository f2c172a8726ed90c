package io.cloudlet.cluster.events;

import io.cloudlet.store.files.Journal;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;

/**
 * Keeps events on disk until the broker has them. An event may be sent twice or out of order, but
 * is never lost. Any thread may call it.
 */
public final class Outbox implements AutoCloseable {
  private static final int MAX_EVENTS = 10_000;
  private static final long MAX_CHARS = 8 * 1024 * 1024;
  private static final int MAX_IN_FLIGHT = 8;
  // Only one larger event is in flight at a time. On a slow link the next would time out behind it.
  private static final int MAX_SMALL_EVENT_CHARS = 32 * 1024;

  private final EventBus events;
  private final Journal<EventBus.Outgoing> journal;
  private final Set<EventBus.Outgoing> unsent = new LinkedHashSet<>();
  private final Set<EventBus.Outgoing> inFlight = new HashSet<>();
  private long chars;
  private int sentSinceRewrite;
  private boolean failing;

  public Outbox(Path folder, EventBus events) {
    this.events = events;
    journal = new Journal<>(folder.resolve("outbox"), EventBus.Outgoing.class);
    journal.read().records().forEach(this::keep);
    journal.rewrite(List.copyOf(unsent));
  }

  private void keep(EventBus.Outgoing event) {
    unsent.add(event);
    chars += event.json().length();
  }

  /**
   * Completes with true once the event is on disk, or at once with false if there is no room. Never
   * blocks.
   */
  public synchronized CompletableFuture<Boolean> add(EventBus.Outgoing event) {
    if (unsent.size() >= MAX_EVENTS || chars + event.json().length() > MAX_CHARS) {
      return CompletableFuture.completedFuture(false);
    }
    keep(event);
    journal.append(event);
    sendSome();
    return journal.synced().thenApply(onDisk -> true);
  }

  /**
   * Tries again after a failure, and drops what was sent from the disk. Call this about once a
   * second.
   */
  public synchronized void tick() {
    if (sentSinceRewrite > unsent.size() || journal.isBroken()) {
      sentSinceRewrite = 0;
      journal.rewrite(List.copyOf(unsent));
    }
    failing = false;
    sendSome();
  }

  private void sendSome() {
    List<EventBus.Outgoing> next = new ArrayList<>();
    for (EventBus.Outgoing event : unsent) {
      if (failing || inFlight.size() >= MAX_IN_FLIGHT) {
        break;
      }
      boolean mustWait = isLarge(event) && inFlight.stream().anyMatch(Outbox::isLarge);
      if (!mustWait && inFlight.add(event)) {
        next.add(event);
      }
    }
    // A send may complete at once, so the callback is asynchronous and does not re-enter this
    // method.
    next.forEach(
        event ->
            events
                .send(event)
                .whenCompleteAsync((sent, failure) -> finished(event, failure == null)));
  }

  private static boolean isLarge(EventBus.Outgoing event) {
    return event.json().length() > MAX_SMALL_EVENT_CHARS;
  }

  private synchronized void finished(EventBus.Outgoing event, boolean sent) {
    inFlight.remove(event);
    failing = !sent;
    unsent.remove(event);
    if (sent) {
      chars -= event.json().length();
      sentSinceRewrite++;
      sendSome();
    } else {
      // It goes to the end, so that one which the broker refuses does not hold up the others.
      unsent.add(event);
    }
  }

  public synchronized int size() {
    return unsent.size();
  }

  @Override
  public void close() {
    journal.close();
  }
}
