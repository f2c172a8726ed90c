package io.cloudlet.dissemination;

import io.cloudlet.cluster.events.DemandDigest;
import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.Variants;
import io.cloudlet.proxy.BackgroundFetcher;
import io.cloudlet.proxy.origin.Route;
import io.cloudlet.proxy.origin.Routes;
import io.cloudlet.replacement.Role;
import io.cloudlet.store.IndexEntry;
import io.cloudlet.store.ObjectIndex;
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
 * Revalidates a popular primary copy shortly before it expires, so that no client waits for the
 * revalidation. Any thread may call it.
 */
public final class EarlyRefresher {
  private static final int REQUESTS_IN_DEMAND = 4;
  private static final long MIN_WATCH_MILLIS = 3_000;
  private static final long MAX_WATCH_MILLIS = 600_000;
  private static final long MAX_LEAD_MILLIS = 30_000;
  private static final int MAX_WATCHED = 20_000;
  private static final int MAX_AT_ONCE = 8;

  private static final class RefreshEntry {
    final IndexEntry entry;
    final long expiresAt;
    final long due;
    long requests;

    RefreshEntry(IndexEntry entry, long due) {
      this.entry = entry;
      this.due = due;
      expiresAt = entry.expiresAt();
    }
  }

  private final ObjectIndex index;
  private final Routes routes;
  private final BackgroundFetcher backgroundFetcher;
  private final InstantSource clock;
  private final Map<IndexEntry, RefreshEntry> watches = new HashMap<>();
  private final Queue<RefreshEntry> byDue =
      new PriorityQueue<>(Comparator.comparingLong(watch -> watch.due));
  private final Semaphore underWay = new Semaphore(MAX_AT_ONCE);
  private final LongAdder refreshed = new LongAdder();

  public EarlyRefresher(
      ObjectIndex index, Routes routes, BackgroundFetcher backgroundFetcher, InstantSource clock) {
    this.index = index;
    this.routes = routes;
    this.backgroundFetcher = backgroundFetcher;
    this.clock = clock;
  }

  /**
   * Counts the requests in any node's digest. Only those near a copy's expiry count: in the second
   * half of its lifetime, kept between three seconds and ten minutes.
   */
  public synchronized void heard(DemandDigest digest) {
    long now = clock.millis();
    digest
        .requests()
        .forEach(
            (id, count) -> {
              IndexEntry entry = index.find(ObjectKey.ofId(id));
              if (entry == null || entry.role() != Role.PRIMARY) {
                return;
              }
              long left = entry.expiresAt() - now;
              long watched =
                  Math.min(
                      MAX_WATCH_MILLIS,
                      Math.max(MIN_WATCH_MILLIS, (entry.expiresAt() - entry.bornAt()) / 2));
              RefreshEntry watch = watches.get(entry);
              if (watch == null && left > 0 && left <= watched && watches.size() < MAX_WATCHED) {
                watch =
                    new RefreshEntry(
                        entry, entry.expiresAt() - Math.min(MAX_LEAD_MILLIS, left / 3));
                watches.put(entry, watch);
                byDue.add(watch);
              }
              if (watch != null) {
                watch.requests += count;
              }
            });
  }

  /** Starts the revalidations that are due. Never blocks. */
  public synchronized void refreshWhatIsDue() {
    while (!byDue.isEmpty() && byDue.element().due <= clock.millis() && underWay.tryAcquire()) {
      RefreshEntry watch = byDue.remove();
      watches.remove(watch.entry);
      var unused = refresh(watch).whenComplete((done, failure) -> underWay.release());
    }
  }

  private CompletableFuture<Void> refresh(RefreshEntry watch) {
    IndexEntry entry = watch.entry;
    Route route = routes.routeOfUrl(entry.url());
    Optional<Headers> request = Variants.requestFor(entry.key().variant());

    boolean possible =
        route != null
            && route.rulesOf(entry.url()).refreshAhead()
            && route.isFetchedByKey(entry.url())
            && request.isPresent();
    return possible && watch.requests >= REQUESTS_IN_DEMAND && entry.expiresAt() == watch.expiresAt
        ? backgroundFetcher.refresh(entry, request.get()).thenRun(refreshed::increment)
        : CompletableFuture.completedFuture(null);
  }

  public long refreshed() {
    return refreshed.sum();
  }
}
