package io.cloudlet.cluster;

import java.util.List;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.infinispan.Cache;
import org.infinispan.configuration.cache.CacheMode;
import org.infinispan.configuration.cache.ConfigurationBuilder;
import org.infinispan.configuration.global.GlobalConfigurationBuilder;
import org.infinispan.configuration.global.ShutdownHookBehavior;
import org.infinispan.manager.DefaultCacheManager;
import org.infinispan.manager.EmbeddedCacheManager;
import org.infinispan.protostream.SerializationContextInitializer;
import org.infinispan.remoting.transport.jgroups.JGroupsTransport;
import org.jspecify.annotations.Nullable;

/**
 * This node's embedded Infinispan. Without {@link ClusterSettings} it opens no port, and the site
 * is this node alone.
 */
public final class Cluster implements AutoCloseable {
  private static final int MAX_QUEUED_CALLS = 4096;

  private final EmbeddedCacheManager manager;
  private final @Nullable ProtocolStack stack;
  private final Membership membership;
  private final ClusterBroadcast broadcast;
  // Infinispan's asynchronous calls may still take locks, so event loops hand them to this thread.
  private final ExecutorService caller = oneThread("cluster-caller");
  // Pings have their own thread, so that they do not queue behind the late calls that caused them.
  private final ExecutorService pinger = oneThread("cluster-pinger");

  /**
   * Joins the site's cluster, or starts it. {@code schemas} describe the other types that are sent
   * between nodes.
   */
  public Cluster(
      String node,
      @Nullable ClusterSettings clusterSettings,
      List<SerializationContextInitializer> schemas) {
    GlobalConfigurationBuilder global = new GlobalConfigurationBuilder();
    global.shutdown().hookBehavior(ShutdownHookBehavior.DONT_REGISTER);
    global.metrics().gauges(false).histograms(false);
    stack = clusterSettings == null ? null : new ProtocolStack(clusterSettings);
    if (clusterSettings != null) {
      global
          .serialization()
          .addContextInitializers(new BroadcastSchemaImpl())
          .addContextInitializers(schemas);
      global
          .transport()
          .defaultTransport()
          .clusterName(clusterSettings.site())
          .nodeName(node)
          .machineId(
              Member.describe(
                  node, clusterSettings.advertise().getHostAddress(), clusterSettings.peerPort()))
          .distributedSyncTimeout(30, TimeUnit.SECONDS)
          .addProperty(JGroupsTransport.CHANNEL_CONFIGURATOR, stack);
    }
    manager = new DefaultCacheManager(global.build());
    membership = stack != null ? Membership.following(manager) : Membership.alone(node);
    broadcast = new ClusterBroadcast(manager, membership);
  }

  private static ExecutorService oneThread(String name) {
    return new ThreadPoolExecutor(
        1,
        1,
        0,
        TimeUnit.SECONDS,
        new ArrayBlockingQueue<>(MAX_QUEUED_CALLS),
        task -> {
          Thread thread = new Thread(task, name);
          thread.setDaemon(true);
          return thread;
        });
  }

  /** Completes if the member's process responds, and may otherwise never complete. Never blocks. */
  public CompletableFuture<Void> ping(Member member) {
    return CompletableFuture.completedFuture(member).thenComposeAsync(broadcast::ping, pinger);
  }

  public Membership membership() {
    return membership;
  }

  public long messagesSent() {
    return stack == null ? 0 : stack.messagesSent();
  }

  public ClusterBroadcast broadcast() {
    return broadcast;
  }

  /**
   * A cache distributed over the site, or null on a node without a cluster. An entry has one owner,
   * so a call is one round trip; what is lost with a node must be rebuilt by the cache's users.
   */
  public <V> @Nullable SharedCache<V> sharedCache(String name, long maxEntriesPerNode) {
    if (stack == null) {
      return null;
    }
    ConfigurationBuilder config = new ConfigurationBuilder();
    config
        .clustering()
        .cacheMode(CacheMode.DIST_SYNC)
        .remoteTimeout(3, TimeUnit.SECONDS)
        .hash()
        .numOwners(1)
        .stateTransfer()
        .awaitInitialTransfer(false)
        .timeout(30, TimeUnit.SECONDS);
    config.locking().lockAcquisitionTimeout(2, TimeUnit.SECONDS);
    config.memory().maxCount(maxEntriesPerNode);
    Cache<String, V> cache = manager.createCache(name, config.build());
    return new SharedCache<>(cache, caller);
  }

  @Override
  public void close() {
    caller.shutdownNow();
    pinger.shutdownNow();
    broadcast.close();
    manager.stop();
  }
}
