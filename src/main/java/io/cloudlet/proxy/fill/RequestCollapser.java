package io.cloudlet.delivery.fill;

import static java.util.Objects.requireNonNull;

import io.cloudlet.delivery.exchange.Ask;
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
public final class Flights {
  private final ConcurrentMap<String, List<Flight>> byUrl = new ConcurrentHashMap<>();
  private final Consumer<String> releaseLease;

  /** A flight, and whether the request that got it must fly it. */
  public record Seat(Flight flight, boolean leads) {}

  public Flights(Consumer<String> releaseLease) {
    this.releaseLease = releaseLease;
  }

  /** Finds a suitable flight or starts one, in one step. */
  public Seat joinOrLead(Ask ask, Predicate<Flight> suitable) {
    return board(new Flight(ask, this, null), suitable);
  }

  /** Starts a flight that flies on demand, or returns null if the URL has one. */
  public @Nullable Flight promise(Ask ask, Runnable onWanted) {
    Seat seat = board(new Flight(ask, this, onWanted), any -> true);
    return seat.leads() ? seat.flight() : null;
  }

  private Seat board(Flight own, Predicate<Flight> suitable) {
    AtomicReference<Flight> chosen = new AtomicReference<>(own);
    byUrl.compute(
        own.ask().url(),
        (url, listed) -> {
          List<Flight> flights = listed == null ? List.of() : listed;
          Optional<Flight> other = flights.stream().filter(suitable).findFirst();
          other.ifPresent(chosen::set);
          return other.isPresent()
              ? flights
              : Stream.concat(Stream.of(own), flights.stream()).toList();
        });
    return new Seat(requireNonNull(chosen.get()), chosen.get() == own);
  }

  public Flight lead(Ask ask) {
    return joinOrLead(ask, other -> false).flight();
  }

  /** Newest first. */
  public List<Flight> of(String url) {
    return byUrl.getOrDefault(url, List.of());
  }

  public boolean needsLease(String url) {
    return of(url).stream().anyMatch(Flight::hasClaimed);
  }

  /**
   * What is being fetched for the URL still reaches its readers, but no one else, and is not
   * stored.
   */
  public void outdate(String url) {
    of(url).forEach(Flight::outdate);
  }

  void remove(Flight flight) {
    String url = flight.ask().url();
    byUrl.computeIfPresent(
        url,
        (same, flights) -> {
          List<Flight> rest = flights.stream().filter(other -> other != flight).toList();
          return rest.isEmpty() ? null : rest;
        });
    if (flight.hasClaimed()) {
      releaseLease.accept(url);
    }
  }
}
