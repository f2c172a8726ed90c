package io.cloudlet.dissemination;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.cloudlet.cluster.CallType;
import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.PeerCalls;
import io.cloudlet.delivery.Commons;
import io.cloudlet.delivery.Errands;
import io.cloudlet.delivery.Warming;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.origin.Names;
import io.cloudlet.discovery.Peers;
import java.time.Duration;
import java.time.InstantSource;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.function.Consumer;

/** Has one node fetch and keep one URL for a prefetch: this node, or a peer. */
public final class Porter {
  private static final CallType<Order, Result> FETCH =
      new CallType<>("prefetch", Order.class, Result.class, Duration.ofDays(1));
  private static final CallType<String, Boolean> CANCEL =
      new CallType<>("cancel-prefetch", String.class, Boolean.class, Duration.ofSeconds(30));
  // Without any pin, each object of a job would be the next one's victim.
  private static final Duration SHORTEST_STAY = Duration.ofMinutes(10);
  private static final int MOST_CANCELLED = 1024;

  /** With {@code unpinned}, the object takes its chances with the policy. */
  record Order(String job, String url, long pinSeconds, boolean unpinned) {}

  /** The status is 200, or that of a {@link Problem}. */
  record Result(int status, long bytes, String reason) {}

  private final Names names;
  private final Errands errands;
  private final Pins pins;
  private final Peers peers;
  private final PeerCalls calls;
  private final InstantSource clock;
  private final Courtesy courtesy;
  private final Cache<String, Boolean> cancelled =
      Caffeine.newBuilder().maximumSize(MOST_CANCELLED).build();
  private volatile Duration lastStep = Duration.ofMillis(50);

  public Porter(
      Names names, Errands errands, Pins pins, Commons commons, Peers peers, PeerCalls calls) {
    this.names = names;
    this.errands = errands;
    this.pins = pins;
    this.peers = peers;
    this.calls = calls;
    clock = commons.clock();
    courtesy = new Courtesy(commons.traffic(), peers, calls);
    calls.answer(FETCH, order -> fetchHere(order, unheard -> {}));
    calls.answer(CANCEL, job -> CompletableFuture.supplyAsync(() -> cancelHere(job)));
  }

  /** Never fails. A peer that is away has no room. Only this node tells of its {@code progress}. */
  CompletableFuture<Result> fetch(Member node, Order order, Consumer<Job.Partial> progress) {
    return node.equals(peers.self())
        ? fetchHere(order, progress)
        : calls
            .ask(node, FETCH, order)
            .exceptionally(
                away -> new Result(Warming.NO_ROOM, 0, node.name() + " did not answer."));
  }

  /** Stops the job's fetches and lifts its pins, on every node that answers. Blocks. */
  void cancel(String job) {
    cancelHere(job);
    peers.others().stream()
        .map(peer -> calls.ask(peer, CANCEL, job).exceptionally(away -> false))
        .toList()
        .forEach(CompletableFuture::join);
  }

  private boolean cancelHere(String job) {
    cancelled.put(job, true);
    pins.liftAll(pin -> pin.job().equals(job));
    return true;
  }

  boolean isCancelled(String job) {
    return cancelled.getIfPresent(job) != null;
  }

  private CompletableFuture<Result> fetchHere(Order order, Consumer<Job.Partial> progress) {
    List<Names.Place> places = names.placesOf(order.url());
    if (places.isEmpty()) {
      return CompletableFuture.completedFuture(new Result(404, 0, "No route takes it."));
    }
    Trip trip = new Trip(order, places.get(0).key(), progress);
    CompletableFuture<Long> fetched =
        trip.allows(0)
            ? errands.prefetch(places.get(0), trip)
            : CompletableFuture.failedFuture(Warming.noRoom());
    return fetched.handle(
        (bytes, failure) -> {
          trip.stepEnded();
          if (failure != null || isCancelled(order.job())) {
            pins.lift(trip.key, order.job());
          }
          if (failure == null) {
            return new Result(200, bytes, "");
          }
          Throwable cause = Problem.unwrapped(failure);
          return new Result(
              cause instanceof Problem problem ? problem.status() : 500,
              0,
              String.valueOf(cause.getMessage()));
        });
  }

  private final class Trip implements Warming.Pace {
    private final Order order;
    private final String key;
    private final Consumer<Job.Partial> progress;
    private volatile long stepBegan;

    Trip(Order order, String key, Consumer<Job.Partial> progress) {
      this.progress = progress;
      this.order = order;
      this.key = key;
    }

    void stepEnded() {
      if (stepBegan != 0) {
        lastStep = Duration.ofNanos(System.nanoTime() - stepBegan);
      }
      stepBegan = 0;
    }

    @Override
    public CompletionStage<Void> turn() {
      stepEnded();
      return courtesy
          .turnAfter(lastStep, () -> isCancelled(order.job()))
          .thenRun(
              () -> {
                if (isCancelled(order.job())) {
                  throw new Problem(410, "The prefetch was cancelled.");
                }
                stepBegan = System.nanoTime();
              });
    }

    @Override
    public boolean allows(long bytes) {
      long seconds = order.pinSeconds() > 0 ? order.pinSeconds() : SHORTEST_STAY.toSeconds();
      return !isCancelled(order.job())
          && (order.unpinned()
              || pins.hold(key, order.job(), clock.millis() + 1000 * seconds, bytes));
    }

    @Override
    public void advanced(long bytes, long length) {
      progress.accept(new Job.Partial(bytes, length > 0 ? (double) bytes / length : 0));
    }
  }
}
