package io.cloudlet.dissemination;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.PeerRpc;
import io.cloudlet.cluster.RpcType;
import io.cloudlet.discovery.Peers;
import io.cloudlet.proxy.BackgroundFetcher;
import io.cloudlet.proxy.CacheWarmer;
import io.cloudlet.proxy.ProxyContext;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.origin.RoutedTarget;
import io.cloudlet.proxy.origin.UrlResolver;
import java.time.Duration;
import java.time.InstantSource;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.function.Consumer;

/** Has one node fetch and keep one URL for a prefetch: this node, or a peer. */
public final class PrefetchDispatcher {
  private static final RpcType<PrefetchOrder, PrefetchResult> FETCH =
      new RpcType<>("prefetch", PrefetchOrder.class, PrefetchResult.class, Duration.ofDays(1));
  private static final RpcType<String, Boolean> CANCEL =
      new RpcType<>("cancel-prefetch", String.class, Boolean.class, Duration.ofSeconds(30));
  // A job that wants no pin still gets this short one, or its objects would evict each other.
  private static final Duration DEFAULT_PIN = Duration.ofMinutes(10);
  private static final int MAX_CANCELLED = 1024;

  /**
   * One URL to fetch for a job. With {@code unpinned}, the policy may refuse or evict the object
   * like any other.
   */
  record PrefetchOrder(String job, String url, long pinSeconds, boolean unpinned) {}

  /** The status is 200, or that of a {@link Problem}. */
  record PrefetchResult(int status, long bytes, String reason) {}

  private final UrlResolver urlResolver;
  private final BackgroundFetcher backgroundFetcher;
  private final Pins pins;
  private final Peers peers;
  private final PeerRpc rpc;
  private final InstantSource clock;
  private final PrefetchThrottle throttle;
  private final Cache<String, Boolean> cancelled =
      Caffeine.newBuilder().maximumSize(MAX_CANCELLED).build();
  private volatile Duration lastStep = Duration.ofMillis(50);

  public PrefetchDispatcher(
      UrlResolver urlResolver,
      BackgroundFetcher backgroundFetcher,
      Pins pins,
      ProxyContext shared,
      Peers peers,
      PeerRpc rpc) {
    this.urlResolver = urlResolver;
    this.backgroundFetcher = backgroundFetcher;
    this.pins = pins;
    this.peers = peers;
    this.rpc = rpc;
    clock = shared.clock();
    throttle = new PrefetchThrottle(shared.traffic(), peers, rpc);
    rpc.handle(FETCH, order -> fetchHere(order, ignored -> {}));
    rpc.handle(CANCEL, job -> CompletableFuture.supplyAsync(() -> cancelHere(job)));
  }

  /**
   * Has the node fetch the URL. Never fails: a peer that does not respond is reported as having no
   * room. {@code progress} is called only if the node is this one.
   */
  CompletableFuture<PrefetchResult> fetch(
      Member node, PrefetchOrder order, Consumer<PrefetchJob.Partial> progress) {
    return node.equals(peers.self())
        ? fetchHere(order, progress)
        : rpc.call(node, FETCH, order)
            .exceptionally(
                unreachable ->
                    new PrefetchResult(CacheWarmer.NO_ROOM, 0, node.name() + " did not answer."));
  }

  /** Stops the job's fetches and removes its pins, on every node that responds. Blocks. */
  void cancel(String job) {
    cancelHere(job);
    peers.others().stream()
        .map(peer -> rpc.call(peer, CANCEL, job).exceptionally(unreachable -> false))
        .toList()
        .forEach(CompletableFuture::join);
  }

  private boolean cancelHere(String job) {
    cancelled.put(job, true);
    pins.unpinAll(pin -> pin.job().equals(job));
    return true;
  }

  boolean isCancelled(String job) {
    return cancelled.getIfPresent(job) != null;
  }

  private CompletableFuture<PrefetchResult> fetchHere(
      PrefetchOrder order, Consumer<PrefetchJob.Partial> progress) {
    List<RoutedTarget> resolved = urlResolver.resolve(order.url());
    if (resolved.isEmpty()) {
      return CompletableFuture.completedFuture(new PrefetchResult(404, 0, "No route takes it."));
    }
    RunningOrder running = new RunningOrder(order, resolved.get(0).key(), progress);
    CompletableFuture<Long> fetched =
        running.allows(0)
            ? backgroundFetcher.prefetch(resolved.get(0), running)
            : CompletableFuture.failedFuture(CacheWarmer.noRoom());
    return fetched.handle(
        (bytes, failure) -> {
          running.stepEnded();
          if (failure != null || isCancelled(order.job())) {
            pins.unpin(running.key, order.job());
          }
          if (failure == null) {
            return new PrefetchResult(200, bytes, "");
          }
          Throwable cause = Problem.unwrapped(failure);
          return new PrefetchResult(
              cause instanceof Problem problem ? problem.status() : 500,
              0,
              String.valueOf(cause.getMessage()));
        });
  }

  private final class RunningOrder implements CacheWarmer.Pace {
    private final PrefetchOrder order;
    private final String key;
    private final Consumer<PrefetchJob.Partial> progress;
    private volatile long stepBegan;

    RunningOrder(PrefetchOrder order, String key, Consumer<PrefetchJob.Partial> progress) {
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
      return throttle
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
      long seconds = order.pinSeconds() > 0 ? order.pinSeconds() : DEFAULT_PIN.toSeconds();
      return !isCancelled(order.job())
          && (order.unpinned()
              || pins.pin(key, order.job(), clock.millis() + 1000 * seconds, bytes));
    }

    @Override
    public void advanced(long bytes, long length) {
      progress.accept(new PrefetchJob.Partial(bytes, length > 0 ? (double) bytes / length : 0));
    }
  }
}
