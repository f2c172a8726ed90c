package io.cloudlet.proxy.fill;

import static java.util.Objects.requireNonNull;

import io.cloudlet.proxy.message.CacheRequest;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The node's fetches under way, so that requests for one object share one. */
public final class RequestCollapser {
  private final ConcurrentMap<String, List<SharedFetch>> byUrl = new ConcurrentHashMap<>();
  private final Consumer<String> releaseLease;

  /** A flight, and whether the request that got it must fly it. */
  public record Participation(SharedFetch sharedFetch, boolean leads) {}

  public RequestCollapser(Consumer<String> releaseLease) {
    this.releaseLease = releaseLease;
  }

  /** Finds a suitable flight or starts one, in one step. */
  public Participation joinOrLead(CacheRequest request, Predicate<SharedFetch> suitable) {
    return board(new SharedFetch(request, this, null), suitable);
  }

  /** Starts a flight that flies on demand, or returns null if the URL has one. */
  public @Nullable SharedFetch promise(CacheRequest request, Runnable onWanted) {
    Participation participation = board(new SharedFetch(request, this, onWanted), any -> true);
    return participation.leads() ? participation.sharedFetch() : null;
  }

  private Participation board(SharedFetch own, Predicate<SharedFetch> suitable) {
    AtomicReference<SharedFetch> chosen = new AtomicReference<>(own);
    byUrl.compute(
        own.request().url(),
        (url, listed) -> {
          List<SharedFetch> flights = listed == null ? List.of() : listed;
          Optional<SharedFetch> other = flights.stream().filter(suitable).findFirst();
          other.ifPresent(chosen::set);
          return other.isPresent()
              ? flights
              : Stream.concat(Stream.of(own), flights.stream()).toList();
        });
    return new Participation(requireNonNull(chosen.get()), chosen.get() == own);
  }

  public SharedFetch lead(CacheRequest request) {
    return joinOrLead(request, other -> false).sharedFetch();
  }

  /** Newest first. */
  public List<SharedFetch> of(String url) {
    return byUrl.getOrDefault(url, List.of());
  }

  public boolean needsLease(String url) {
    return of(url).stream().anyMatch(SharedFetch::hasClaimed);
  }

  /**
   * What is being fetched for the URL still reaches its readers, but no one else, and is not
   * stored.
   */
  public void outdate(String url) {
    of(url).forEach(SharedFetch::outdate);
  }

  void remove(SharedFetch sharedFetch) {
    String url = sharedFetch.request().url();
    byUrl.computeIfPresent(
        url,
        (same, flights) -> {
          List<SharedFetch> rest = flights.stream().filter(other -> other != sharedFetch).toList();
          return rest.isEmpty() ? null : rest;
        });
    if (sharedFetch.hasClaimed()) {
      releaseLease.accept(url);
    }
  }
}
