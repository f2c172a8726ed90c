package io.cloudlet.dissemination;

import io.cloudlet.delivery.Errands;
import io.cloudlet.delivery.origin.Route;
import io.cloudlet.delivery.origin.Routes;
import io.cloudlet.events.DemandDigest;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.Variants;
import io.cloudlet.replacement.Role;
import io.cloudlet.store.Entry;
import io.cloudlet.store.Index;
import io.cloudlet.store.ObjectKey;
import java.time.InstantSource;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.LongAdder;

/**
 * Has the holder of a primary in demand confirm it shortly before it expires, so that no client
 * waits for that.
 */
public final class Refresher {
  private static final int REQUESTS_IN_DEMAND = 4;
  private static final long SHORTEST_WATCH_MILLIS = 3_000;
  private static final long LONGEST_WATCH_MILLIS = 600_000;
  private static final long LONGEST_LEAD_MILLIS = 30_000;
  private static final int MOST_WATCHED = 20_000;
  private static final int MOST_AT_ONCE = 8;

  private static final class Watch {
    final Entry entry;
    final long expiresAt;
    final long due;
    long requests;

    Watch(Entry entry, long due) {
      this.entry = entry;
      this.due = due;
      expiresAt = entry.expiresAt();
    }
  }

  private final Index index;
  private final Routes routes;
  private final Errands errands;
  private final InstantSource clock;
  private final Map<Entry, Watch> watches = new HashMap<>();
  private final Queue<Watch> byDue =
      new PriorityQueue<>(Comparator.comparingLong(watch -> watch.due));
  private final Semaphore underWay = new Semaphore(MOST_AT_ONCE);
  private final LongAdder refreshed = new LongAdder();

  public Refresher(Index index, Routes routes, Errands errands, InstantSource clock) {
    this.index = index;
    this.routes = routes;
    this.errands = errands;
    this.clock = clock;
  }

  /** Takes any node's digest. Only requests in the second half of a lifetime count. */
  public synchronized void heard(DemandDigest digest) {
    long now = clock.millis();
    digest
        .requests()
        .forEach(
            (id, count) -> {
              Entry entry = index.find(ObjectKey.ofId(id));
              if (entry == null || entry.role() != Role.PRIMARY) {
                return;
              }
              long left = entry.expiresAt() - now;
              long watched =
                  Math.min(
                      LONGEST_WATCH_MILLIS,
                      Math.max(SHORTEST_WATCH_MILLIS, (entry.expiresAt() - entry.bornAt()) / 2));
              Watch watch = watches.get(entry);
              if (watch == null && left > 0 && left <= watched && watches.size() < MOST_WATCHED) {
                watch =
                    new Watch(entry, entry.expiresAt() - Math.min(LONGEST_LEAD_MILLIS, left / 3));
                watches.put(entry, watch);
                byDue.add(watch);
              }
              if (watch != null) {
                watch.requests += count;
              }
            });
  }

  /** Never blocks. */
  public synchronized void refreshWhatIsDue() {
    while (!byDue.isEmpty() && byDue.element().due <= clock.millis() && underWay.tryAcquire()) {
      Watch watch = byDue.remove();
      watches.remove(watch.entry);
      var unused = refresh(watch).whenComplete((done, failure) -> underWay.release());
    }
  }

  private CompletableFuture<Void> refresh(Watch watch) {
    Entry entry = watch.entry;
    Route route = routes.holding(entry.url());
    Optional<Fields> request = Variants.requestFor(entry.key().variant());

    boolean possible =
        route != null
            && route.settings().refreshAhead()
            && route.isFetchedByKey(entry.url())
            && request.isPresent();
    return possible && watch.requests >= REQUESTS_IN_DEMAND && entry.expiresAt() == watch.expiresAt
        ? errands.refresh(entry, request.get()).thenRun(refreshed::increment)
        : CompletableFuture.completedFuture(null);
  }

  public long refreshed() {
    return refreshed.sum();
  }
}
