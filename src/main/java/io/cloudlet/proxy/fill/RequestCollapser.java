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

/**
 * Tracks the node's fetches in progress by URL, so that concurrent requests for one object share
 * one fetch. Any thread may call it. A URL may have several fetches at once, for example for
 * different variants.
 */
public final class RequestCollapser {
  private final ConcurrentMap<String, List<SharedFetch>> byUrl = new ConcurrentHashMap<>();
  private final Consumer<String> releaseLease;

  /** A shared fetch, and whether the request is its leader and so must perform it. */
  public record Participation(SharedFetch sharedFetch, boolean leads) {}

  public RequestCollapser(Consumer<String> releaseLease) {
    this.releaseLease = releaseLease;
  }

  /** Atomically joins a suitable shared fetch, or registers a new one that the request leads. */
  public Participation joinOrLead(CacheRequest request, Predicate<SharedFetch> suitable) {
    return joinOrRegister(new SharedFetch(request, this, null), suitable);
  }

  /**
   * Registers a shared fetch that has no leader, and runs {@code onWanted} when a request waits for
   * it. Returns null if the URL already has a shared fetch.
   */
  public @Nullable SharedFetch promise(CacheRequest request, Runnable onWanted) {
    Participation participation =
        joinOrRegister(new SharedFetch(request, this, onWanted), any -> true);
    return participation.leads() ? participation.sharedFetch() : null;
  }

  private Participation joinOrRegister(SharedFetch own, Predicate<SharedFetch> suitable) {
    AtomicReference<SharedFetch> chosen = new AtomicReference<>(own);
    byUrl.compute(
        own.request().url(),
        (url, listed) -> {
          List<SharedFetch> fetches = listed == null ? List.of() : listed;
          Optional<SharedFetch> other = fetches.stream().filter(suitable).findFirst();
          other.ifPresent(chosen::set);
          return other.isPresent()
              ? fetches
              : Stream.concat(Stream.of(own), fetches.stream()).toList();
        });
    return new Participation(requireNonNull(chosen.get()), chosen.get() == own);
  }

  public SharedFetch lead(CacheRequest request) {
    return joinOrLead(request, other -> false).sharedFetch();
  }

  /** Returns the URL's shared fetches, newest first. */
  public List<SharedFetch> of(String url) {
    return byUrl.getOrDefault(url, List.of());
  }

  public boolean needsLease(String url) {
    return of(url).stream().anyMatch(SharedFetch::hasRequestedLease);
  }

  /**
   * Invalidates the URL's fetches in progress. They still reach their current readers, but no
   * request can join them, and their responses are not stored.
   */
  public void outdate(String url) {
    of(url).forEach(SharedFetch::outdate);
  }

  void remove(SharedFetch sharedFetch) {
    String url = sharedFetch.request().url();
    byUrl.computeIfPresent(
        url,
        (same, fetches) -> {
          List<SharedFetch> rest = fetches.stream().filter(other -> other != sharedFetch).toList();
          return rest.isEmpty() ? null : rest;
        });
    if (sharedFetch.hasRequestedLease()) {
      releaseLease.accept(url);
    }
  }
}
