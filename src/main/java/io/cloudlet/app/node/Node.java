package io.cloudlet.node;

import io.cloudlet.cluster.Cluster;
import io.cloudlet.cluster.PeerCalls;
import io.cloudlet.config.Refusal;
import io.cloudlet.config.Settings;
import io.cloudlet.consistency.PurgeMethod;
import io.cloudlet.delivery.Commons;
import io.cloudlet.delivery.Unshareable;
import io.cloudlet.delivery.Unsliceable;
import io.cloudlet.delivery.content.AccessLog;
import io.cloudlet.delivery.content.BatchServer;
import io.cloudlet.delivery.content.Doors;
import io.cloudlet.delivery.exchange.HeadCodec;
import io.cloudlet.delivery.exchange.Traffic;
import io.cloudlet.delivery.fill.Spares;
import io.cloudlet.delivery.origin.Outages;
import io.cloudlet.delivery.origin.Routes;
import io.cloudlet.discovery.Distances;
import io.cloudlet.discovery.Hints;
import io.cloudlet.discovery.Peers;
import io.cloudlet.dissemination.Balancer;
import io.cloudlet.dissemination.Pins;
import io.cloudlet.dissemination.SiteDemand;
import io.cloudlet.dissemination.Tags;
import io.cloudlet.durable.DiskReserve;
import io.cloudlet.events.EventBus;
import io.cloudlet.freshness.CacheClock;
import io.cloudlet.replacement.ReplacementPolicy;
import io.cloudlet.store.DiskSpace;
import io.cloudlet.store.Index;
import io.cloudlet.store.MemoryTier;
import io.cloudlet.store.ObjectStore;
import io.cloudlet.store.Placement;
import io.cloudlet.store.StoreLimits;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.InstantSource;
import java.util.List;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** One running node. */
public final class Node implements AutoCloseable {
  private static final Duration POLICY_PERIOD = Duration.ofMillis(50);
  private static final Duration DIRECTORY_PERIOD = Duration.ofMillis(200);

  private static final Duration DISK_PERIOD = Duration.ofMillis(200);
  private static final Duration NAME_PERIOD = Duration.ofSeconds(2);
  private static final Duration CERTIFICATE_PERIOD = Duration.ofSeconds(2);
  private static final Duration TIME_TO_LISTEN = Duration.ofSeconds(60);
  private static final Duration TIME_TO_SETTLE = Duration.ofSeconds(10);

  private final Launch launch;
  private final Settings settings;
  private final Cluster cluster;
  private final EventBus events;
  private final HeapBudget budget = HeapBudget.ofThisProcess();
  private final Chores chores = new Chores("chores");
  private final Chores diskThread = new Chores("disk-space");
  private final Chores nameThread = new Chores("name");
  private final Routes routes;
  private final @Nullable AccessLog accessLog;
  private final SiteDemand demand;
  private final Cooperation cooperation;
  private final Commons commons;
  private final Purging purging;
  private final Spreading spreading;
  private final VmStates vmStates;
  private final Lanes lanes;
  private final Economy economy;
  private final Pulse pulse;
  private final Signpost signpost;
  private final Departure departure;
  private final Timekeeping timekeeping;
  private final DiskSpace diskSpace;
  private volatile boolean serving;

  Node(Launch launch, Messaging messaging, InstantSource wallClock) {
    timekeeping = new Timekeeping(launch.folder().root(), wallClock);
    CacheClock clock = timekeeping.clock();
    this.launch = launch;
    cluster = messaging.cluster();
    events = messaging.events();
    settings = launch.settings();
    routes = new Routes(settings.routes(), new OwnNames(settings));
    StoreLimits limits =
        new StoreLimits(
            DiskSpace.atMostTheFileSystem(launch.folder().root(), settings.diskBytes()),
            budget.indexBytes());
    Peers peers =
        new Peers(cluster.membership().self(), cluster.membership()::peers, settings.linkCosts());
    departure = new Departure(this, peers);
    Distances distances = new Distances(peers, new Hints(budget.hintBytes()));
    Tags tags = new Tags();
    Pins pins = new Pins(launch.folder().root(), limits.capacity(), budget.pinBytes());
    demand =
        new SiteDemand(
            events,
            limits.capacity(),
            settings.prices(),
            distances,
            tags,
            url -> pins.has(url) || url.equals(Index.RESERVED));
    ReplacementPolicy policy = settings.policy().apply(demand);
    Placement placement = new Placement(policy, demand::requested);
    Index index =
        new Index(
            placement,
            limits,
            (label, length) -> settings.prices().unitsOf(HeadCodec.lengthToPrice(label, length)),
            pins::has);
    index.watch(tags);
    cooperation =
        new Cooperation(settings, cluster, events, index, distances, budget, chores, clock);
    purging = new Purging(launch, messaging, cooperation.calls(), routes, budget, clock);
    commons =
        new Commons(
            new ObjectStore(launch.folder(), index, limits),
            new MemoryTier<>(settings.memoryBytes(), budget.residentHeadBytes()),
            placement,
            cooperation.flights(),
            new Unshareable(),
            new Unsliceable(),
            new Spares(),
            cooperation.discovery(),
            new Semaphore(budget.transfers()),
            new Semaphore(budget.fetchesAhead()),
            routes.trafficAt(settings.prices()),
            purging::epochAt,
            settings.collapseWait(),
            settings.servesUnconfirmed(),
            timekeeping.originSkew(),
            clock);
    Path folder = launch.folder().root();
    diskSpace =
        new DiskSpace(
            commons.store(),
            folder,
            settings.diskBytes(),
            bytes -> DiskReserve.fill(folder, bytes));
    spreading =
        new Spreading(
            launch.folder().root(),
            new Spreading.Views(demand, policy, tags, pins),
            commons,
            routes,
            new Balancer.Site(peers, cooperation.calls(), events, cooperation::expectPrimary),
            budget,
            chores);
    vmStates = new VmStates(launch, commons, cooperation, pins, events, budget);
    Traffic traffic = commons.traffic();
    accessLog =
        launch.accessLog() == null
            ? null
            : AccessLog.start(
                launch.accessLog(), () -> traffic.add(Traffic.Incident.LOST_LOG_LINE));
    economy = new Economy(launch, commons, demand, cooperation, chores);
    pulse = new Pulse(traffic, () -> (double) openTransfers() / budget.transfers());
    signpost = new Signpost(launch, cooperation, pulse, this::isReady);
    lanes =
        new Lanes(
            launch,
            routes,
            commons,
            cooperation,
            spreading.errands(),
            budget,
            accessLog,
            new PurgeMethod(purging.purges(), routes, launch.token()));
  }

  /**
   * Recovers the store and opens the ports. Blocks until the node is ready, or throws a {@link
   * Refusal}.
   */
  public void start(Vertx vertx) throws InterruptedException {
    UniqueName name = new UniqueName(cluster);
    name.require();
    ObjectStore store = commons.store();
    try {
      vmStates.recover();
      store.recover(key -> demand.restored(key.id(), store.index().count()));
    } catch (IOException e) {
      throw new Refusal(
          "--data-dir: cannot read " + launch.folder().root() + ": " + e.getMessage());
    }
    store.onChange(commons.memory()::drop);
    store.onChange(cooperation::storeChanged);

    diskSpace.check();

    store.beforeReserving(diskSpace::check);
    diskThread.every(DISK_PERIOD, diskSpace::check);
    timekeeping.start(store.index(), purging.purges()::missedSome);
    diskThread.every(Timekeeping.PERIOD, () -> timekeeping.tick(purging.purges()::missedSome));
    chores.every(POLICY_PERIOD, commons.placement()::drain);
    chores.every(DIRECTORY_PERIOD, cooperation::tick);
    spreading.start(events);
    economy.start(events);
    chores.every(Pulse.PERIOD, pulse::beat);
    purging.start(store);
    if (launch.certificate() != null) {
      chores.every(CERTIFICATE_PERIOD, launch.certificate()::reload);
    }
    if (launch.tokens() != null) {
      chores.every(CERTIFICATE_PERIOD, launch.tokens()::reload);
    }
    listen(vertx);
    Chores.awaitAtMost(TIME_TO_SETTLE, this::hasSettled);
    spreading.startPrefetching();
    vmStates.start();
    nameThread.every(NAME_PERIOD, name::stopOnClash);
    serving = true;
  }

  private void listen(Vertx vertx) throws InterruptedException {
    try {
      lanes
          .deploy(vertx)
          .toCompletionStage()
          .toCompletableFuture()
          .get(TIME_TO_LISTEN.toSeconds(), TimeUnit.SECONDS);
    } catch (ExecutionException | TimeoutException e) {
      throw new Refusal("cannot open the content port or the peer port: " + e.getMessage());
    }
  }

  public boolean hasSettled() {
    return cooperation.hasSettled() && purging.hasSettled();
  }

  public boolean isServing() {
    return serving;
  }

  /** Whether clients should come here. */
  public boolean isReady() {
    return serving && !doors().isLeaving();
  }

  public Doors doors() {
    return lanes.doors();
  }

  public Departure departure() {
    return departure;
  }

  public List<Outages.Outage> outages() {
    return lanes.outages();
  }

  DiskSpace diskSpace() {
    return diskSpace;
  }

  public List<String> warnings() {
    return Warnings.of(this);
  }

  /** {@code context} is that of an event loop of the API port. */
  public BatchServer batchesOn(Context context) {
    return lanes.batchesOn(context);
  }

  public Settings settings() {
    return settings;
  }

  public List<String> members() {
    return cluster.membership().names();
  }

  public List<Peers.Link> peers() {
    return cooperation.peers().nearestFirst();
  }

  public long clusterMessages() {
    return cluster.messagesSent();
  }

  public long directoryFailures() {
    return cooperation.directoryFailures();
  }

  public int openTransfers() {
    return budget.transfers() - commons.transfers().availablePermits();
  }

  public Commons commons() {
    return commons;
  }

  public EventBus events() {
    return events;
  }

  public long queriesSent() {
    return cooperation.queriesSent();
  }

  public Purging purging() {
    return purging;
  }

  public Spreading spreading() {
    return spreading;
  }

  public VmStates vmStates() {
    return vmStates;
  }

  public Economy economy() {
    return economy;
  }

  public Pulse pulse() {
    return pulse;
  }

  public Signpost signpost() {
    return signpost;
  }

  public PeerCalls calls() {
    return cooperation.calls();
  }

  public Launch launch() {
    return launch;
  }

  public SiteDemand demand() {
    return demand;
  }

  public Routes routes() {
    return routes;
  }

  @Override
  public void close() {
    serving = false;
    chores.close();
    diskThread.close();
    nameThread.close();
    spreading.close();
    vmStates.close();
    economy.close();
    purging.close();
    if (accessLog != null) {
      accessLog.close();
    }
  }
}
