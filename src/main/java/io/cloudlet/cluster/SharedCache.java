package io.cloudlet.cluster;

import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BiFunction;
import java.util.function.Supplier;
import org.infinispan.Cache;
import org.infinispan.notifications.Listener;
import org.infinispan.notifications.cachelistener.annotation.TopologyChanged;
import org.infinispan.notifications.cachelistener.event.TopologyChangedEvent;
import org.jspecify.annotations.Nullable;

/** A cache spread over the site. No call blocks, and each fails within seconds at the latest. */
@Listener(observation = Listener.Observation.POST)
public final class SharedCache<V> {
  private final Cache<String, V> cache;
  private final Executor caller;
  private final AtomicLong layout = new AtomicLong();

  SharedCache(Cache<String, V> cache, Executor caller) {
    this.cache = cache;
    this.caller = caller;
    cache.addListener(this);
  }

  /** Applies the change at the entry's owner, in one round trip. It must be a ProtoStream type. */
  public CompletableFuture<Optional<V>> compute(
      String key, BiFunction<String, @Nullable V, @Nullable V> change) {
    return call(() -> cache.computeAsync(key, change));
  }

  public CompletableFuture<Optional<V>> get(String key) {
    return call(() -> cache.getAsync(key));
  }

  private CompletableFuture<Optional<V>> call(Supplier<CompletableFuture<V>> call) {
    try {
      return CompletableFuture.completedFuture(call)
          .thenComposeAsync(Supplier::get, caller)
          .thenApply(Optional::ofNullable);
    } catch (RejectedExecutionException tooManyOrStopped) {
      return CompletableFuture.failedFuture(tooManyOrStopped);
    }
  }

  /** The member that a call about this key would wait for. */
  public Optional<Member> ownerOf(String key) {
    return Optional.ofNullable(
            cache
                .getAdvancedCache()
                .getDistributionManager()
                .getCacheTopology()
                .getDistribution(key)
                .primary())
        .map(Member::of);
  }

  /** A count of topology changes, at each of which entries may have moved or been lost. */
  public long layout() {
    return layout.get();
  }

  /** Called by Infinispan. */
  @TopologyChanged
  public void topologyChanged(TopologyChangedEvent<String, V> event) {
    layout.incrementAndGet();
  }
}
