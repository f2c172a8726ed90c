package io.cloudlet.node;

import static java.util.Objects.requireNonNull;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.github.benmanes.caffeine.cache.Scheduler;
import io.cloudlet.delivery.fill.Flights;
import io.cloudlet.discovery.LocalHoldings;
import io.cloudlet.events.Holdings;
import io.cloudlet.replacement.Role;
import io.cloudlet.store.Index;
import io.cloudlet.store.ObjectKey;
import io.cloudlet.vmstate.shelf.Extras;
import java.time.Duration;
import java.util.Iterator;
import java.util.List;
import java.util.function.Consumer;

/** The store and the flights, as discovery sees them. */
final class StoreHoldings implements LocalHoldings {
  private static final int MOST_EXPECTED = 1024;
  private static final Duration TIME_TO_DROP = Duration.ofSeconds(5);

  private final Index index;
  private final Flights flights;
  private final Cache<ObjectKey, Boolean> expectedPrimaries;

  /** {@code review} hears of a URL whose role was held back. */
  StoreHoldings(Index index, Flights flights, Consumer<String> review) {
    this.index = index;
    this.flights = flights;
    expectedPrimaries =
        Caffeine.newBuilder()
            .maximumSize(MOST_EXPECTED)
            .expireAfterWrite(TIME_TO_DROP)
            .scheduler(Scheduler.systemScheduler())
            .<ObjectKey, Boolean>removalListener(
                (key, any, cause) -> review.accept(requireNonNull(key).url()))
            .build();
  }

  /**
   * A copy that is handed over is the younger of two for a moment, and as a secondary it would go
   * first.
   */
  void expectPrimary(ObjectKey key) {
    expectedPrimaries.put(key, true);
  }

  @Override
  public List<Holdings.Held> of(String url) {
    return index.variants(url).stream()
        .map(
            entry ->
                new Holdings.Held(
                    entry.key().variant(), entry.role() == Role.PRIMARY, entry.expiresAt()))
        .toList();
  }

  @Override
  public boolean isFetching(String url) {
    return flights.needsLease(url);
  }

  @Override
  public Iterator<String> urls() {
    return index.urls();
  }

  @Override
  public long count() {
    return index.count();
  }

  @Override
  public boolean assign(String url, String variant, boolean primary) {
    ObjectKey key = new ObjectKey(url, variant);
    return index.assign(
        key,
        (primary && !url.startsWith(Extras.OF_A_PEER))
                || expectedPrimaries.getIfPresent(key) != null
            ? Role.PRIMARY
            : Role.SECONDARY);
  }
}
