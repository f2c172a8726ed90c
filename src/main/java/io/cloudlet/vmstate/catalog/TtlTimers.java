package io.cloudlet.vmstate.catalog;

import io.cloudlet.store.files.Journal;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import java.util.stream.Collectors;

/**
 * Measures how long this node has known each state that has a ttl. A wall clock cannot tell a week
 * without power from a week's error, so only the time for which the node has run is counted. It is
 * thread-safe.
 *
 * <p>A count is never more than the state's true age. A lost, old or copied file can therefore only
 * make a state last longer.
 */
final class TtlTimers {
  // The count is read each second. A longer step is a pause, or a fault of the monotonic clock.
  private static final long MAX_STEP_NANOS = Duration.ofSeconds(5).toNanos();
  private static final long MIN_SAVE_PERIOD_MILLIS = 1000;
  private static final long MAX_SAVE_PERIOD_MILLIS = Duration.ofMinutes(10).toMillis();
  private static final int SAVES_PER_TTL = 20;

  /** A line of the file. */
  record Age(String writer, long millis) {}

  private final Journal<Age> journal;
  private final LongSupplier nanoTime;
  // The running time at which each write had the age 0.
  private final Map<String, Long> starts = new ConcurrentHashMap<>();
  private long lastNanos;
  private long runningNanos;
  private long savedAtMillis;
  private boolean fileHasAges;

  TtlTimers(Path folder, LongSupplier nanoTime) {
    journal = new Journal<>(folder.resolve("ttl-ages"), Age.class);
    this.nanoTime = nanoTime;
    lastNanos = nanoTime.getAsLong();
  }

  /** Loads the saved ages. It blocks. */
  synchronized void recover() {
    long now = runningMillis();
    journal.read().records().forEach(age -> starts.put(age.writer(), now - age.millis()));
    fileHasAges = !starts.isEmpty();
  }

  private synchronized long runningMillis() {
    long nanos = nanoTime.getAsLong();
    runningNanos += Math.max(0, Math.min(MAX_STEP_NANOS, nanos - lastNanos));
    lastNanos = nanos;
    return TimeUnit.NANOSECONDS.toMillis(runningNanos);
  }

  private static long ttlOf(StateRecord state) {
    return state.content() == null ? 0 : state.content().ttlMillis();
  }

  /** Starts the state's timer, unless it has one or needs none. */
  void start(StateRecord state) {
    if (ttlOf(state) > 0) {
      starts.putIfAbsent(state.writer(), runningMillis());
    }
  }

  boolean hasExpired(StateRecord state) {
    Long start = ttlOf(state) > 0 ? starts.get(state.writer()) : null;
    return start != null && runningMillis() - start >= ttlOf(state);
  }

  /**
   * Forgets the timers of other states than these, and now and then starts to save the rest. A
   * crash loses about a twentieth of the shortest ttl or of the run, whichever is less.
   */
  synchronized void keepOnly(List<StateRecord> live) {
    List<StateRecord> timed = live.stream().filter(state -> ttlOf(state) > 0).toList();
    starts.keySet().retainAll(timed.stream().map(StateRecord::writer).collect(Collectors.toSet()));
    long now = runningMillis();
    long period = timed.stream().mapToLong(TtlTimers::ttlOf).reduce(now, Math::min) / SAVES_PER_TTL;
    if (now - savedAtMillis
        >= Math.max(MIN_SAVE_PERIOD_MILLIS, Math.min(MAX_SAVE_PERIOD_MILLIS, period))) {
      var unused = save();
    }
  }

  /** Starts to save the ages, and returns without waiting for the disk. */
  synchronized CompletableFuture<Void> save() {
    long now = runningMillis();
    savedAtMillis = now;
    if (fileHasAges || !starts.isEmpty()) {
      List<Age> ages = new ArrayList<>();
      starts.forEach((writer, start) -> ages.add(new Age(writer, now - start)));
      journal.rewrite(ages);
      fileHasAges = !ages.isEmpty();
    }
    return journal.synced();
  }
}
