package io.cloudlet.cluster.events;

import static io.cloudlet.store.files.JsonFormat.JSON;

import com.fasterxml.jackson.core.JacksonException;
import io.cloudlet.cluster.Cluster;
import io.cloudlet.cluster.Member;
import java.time.Duration;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.Semaphore;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * On a node with a broker, sends each discovery and dissemination event through Kafka, the cluster
 * or both. Other events pass through to their channels.
 *
 * <p>The node always listens on the cluster. There it also reports, about once a second, how far it
 * has read the site's topics. From these reports each sender's {@link KafkaFallback} learns whether
 * its events arrive, whatever the cause if they do not.
 *
 * <p>A member that never reports is of release 0.1.0 or has no broker, and listens in only one of
 * the two places. While there is one, every event goes both ways, and this node reads the site's
 * topics even with {@code --site-events cluster}.
 */
public final class SiteEventRouter implements EventTransport, AutoCloseable {
  private static final Logger LOG = Logger.getLogger(SiteEventRouter.class);
  private static final String REPORTS = "cloudlet.read-offsets";
  private static final int REPORT_VERSION = 1;
  private static final Duration TICK = Duration.ofSeconds(1);
  // A node joins the cluster early in its start, which can take long on a busy machine.
  private static final Duration MAX_WAIT_FOR_FIRST_REPORT = Duration.ofSeconds(30);
  private static final Duration MAX_WAIT_FOR_TOPICS = Duration.ofSeconds(5);
  private static final int MAX_SENDS_IN_FLIGHT = 64;

  /** The offset of the last record that a member has read in each partition, by its name. */
  record ReadReport(int version, long member, @Nullable Map<String, Long> offsets) {}

  private final EventTransport channels;
  private final Cluster cluster;
  private final Supplier<CompletableFuture<Void>> topicsReady;
  private final boolean prefersKafka;
  private final Map<Topic, KafkaFallback> fallbacks = new EnumMap<>(Topic.class);
  private final Map<String, Long> ownOffsets = new ConcurrentHashMap<>();
  private final Map<Long, Map<String, Long>> offsetsByPeer = new ConcurrentHashMap<>();
  private final Map<Long, Long> firstSeenByPeer = new HashMap<>();
  private final Semaphore sendsInFlight = new Semaphore(MAX_SENDS_IN_FLIGHT);
  private final ScheduledExecutorService sender =
      Executors.newSingleThreadScheduledExecutor(daemon("site-events-out"));
  private volatile @Nullable EventInbox inbox;
  private volatile boolean hasPeerWithoutReports;

  public SiteEventRouter(
      EventTransport channels, Cluster cluster, TopicManager topics, boolean prefersKafka) {
    this.channels = channels;
    this.cluster = cluster;
    this.prefersKafka = prefersKafka;
    topicsReady = topics::creationTried;
    for (Topic topic : List.of(Topic.DISCOVERY, Topic.DISSEMINATION)) {
      fallbacks.put(
          topic,
          new KafkaFallback(
              json -> toKafka(topic, json), json -> toCluster(topic, json), System::nanoTime));
    }
  }

  private static ThreadFactory daemon(String name) {
    return task -> {
      Thread thread = new Thread(task, name);
      thread.setDaemon(true);
      return thread;
    };
  }

  /** Starts to pass the events that come through the cluster to the bus. */
  public void start(EventBus events) {
    EventInbox started = new EventInbox(events, daemon("site-events-in"));
    inbox = started;
    for (Topic topic : fallbacks.keySet()) {
      cluster.broadcast().subscribe(topic.baseName(), started::add);
    }
    cluster.broadcast().subscribe(REPORTS, this::onReport);
    var unused =
        sender.scheduleWithFixedDelay(this::tick, 0, TICK.toMillis(), TimeUnit.MILLISECONDS);
  }

  @Override
  public CompletionStage<Void> send(Topic topic, String json) {
    KafkaFallback fallback = fallbacks.get(topic);
    if (fallback == null) {
      return channels.send(topic, json);
    }
    if (hasPeerWithoutReports) {
      var unused = toKafka(topic, json);
      return toCluster(topic, json);
    }
    if (!prefersKafka) {
      return toCluster(topic, json);
    }
    return cluster.membership().peers().isEmpty() ? toKafka(topic, json) : fallback.send(json);
  }

  private CompletionStage<Void> toKafka(Topic topic, String json) {
    return topicsReady
        .get()
        .orTimeout(MAX_WAIT_FOR_TOPICS.toMillis(), TimeUnit.MILLISECONDS)
        .exceptionallyCompose(
            late -> CompletableFuture.failedFuture(new IllegalStateException("no broker answers")))
        .thenCompose(ready -> channels.send(topic, json));
  }

  private CompletionStage<Void> toCluster(Topic topic, String json) {
    if (sender.isShutdown() || !sendsInFlight.tryAcquire()) {
      return CompletableFuture.failedFuture(new IllegalStateException("the cluster is busy"));
    }
    return CompletableFuture.completedFuture(json)
        .thenComposeAsync(text -> cluster.broadcast().send(topic.baseName(), text), sender)
        .whenComplete((sent, failure) -> sendsInFlight.release());
  }

  /** Notes that this node has read a record of a site topic, which may be one that it sent. */
  void onRecordRead(Topic topic, String partition, long offset, @Nullable String json) {
    ownOffsets.put(partition, offset);
    KafkaFallback fallback = fallbacks.get(topic);
    if (fallback != null && json != null) {
      fallback.readBack(json, partition, offset);
    }
  }

  private void onReport(String json) {
    try {
      ReadReport report = JSON.readValue(json, ReadReport.class);
      // A report of a later version still shows that its sender listens on the cluster.
      boolean readable = report.version() == REPORT_VERSION;
      Map<String, Long> offsets = report.offsets();
      offsetsByPeer.put(
          report.member(), readable && offsets != null ? Map.copyOf(offsets) : Map.of());
    } catch (JacksonException | RuntimeException e) {
      LOG.debugf("A report of read offsets is malformed: %s", e.getMessage());
    }
  }

  private void tick() {
    try {
      updatePeers();
      List<Map<String, Long>> reports = List.copyOf(offsetsByPeer.values());
      fallbacks.values().forEach(fallback -> fallback.check(reports));
      ReadReport own = new ReadReport(REPORT_VERSION, cluster.membership().self().id(), ownOffsets);
      var unused = cluster.broadcast().send(REPORTS, JSON.writeValueAsString(own));
    } catch (JacksonException | RuntimeException e) {
      LOG.debugf("Cannot report the read offsets: %s", e.getMessage());
    }
  }

  private void updatePeers() {
    long now = System.nanoTime();
    Set<Long> peers =
        cluster.membership().peers().stream().map(Member::id).collect(Collectors.toSet());
    offsetsByPeer.keySet().retainAll(peers);
    firstSeenByPeer.keySet().retainAll(peers);
    peers.forEach(peer -> firstSeenByPeer.putIfAbsent(peer, now));
    hasPeerWithoutReports =
        firstSeenByPeer.entrySet().stream()
            .anyMatch(
                peer ->
                    !offsetsByPeer.containsKey(peer.getKey())
                        && now - peer.getValue() > MAX_WAIT_FOR_FIRST_REPORT.toNanos());
  }

  boolean prefersKafka() {
    return prefersKafka;
  }

  boolean readsSiteTopics() {
    return prefersKafka || hasPeerWithoutReports;
  }

  /** Returns what carries the site's events now: kafka, cluster or both. */
  public String transport() {
    if (hasPeerWithoutReports) {
      return "both";
    }
    return prefersKafka && !anyFallback(KafkaFallback::hasFailed) ? "kafka" : "cluster";
  }

  public List<String> warnings() {
    return !hasPeerWithoutReports && anyFallback(KafkaFallback::keepsFailing)
        ? List.of("The site's events go through the cluster, since Kafka does not deliver them")
        : List.of();
  }

  private boolean anyFallback(Predicate<KafkaFallback> condition) {
    return !cluster.membership().peers().isEmpty()
        && fallbacks.values().stream().anyMatch(condition);
  }

  @Override
  public void close() {
    sender.shutdownNow();
    EventInbox started = inbox;
    if (started != null) {
      started.close();
    }
  }
}
