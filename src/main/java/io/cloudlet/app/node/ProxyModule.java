package io.cloudlet.node;

import io.cloudlet.cluster.Liveness;
import io.cloudlet.cluster.PeerCalls;
import io.cloudlet.cluster.Wiring;
import io.cloudlet.config.Settings;
import io.cloudlet.consistency.PurgeMethod;
import io.cloudlet.delivery.Commons;
import io.cloudlet.delivery.Errands;
import io.cloudlet.delivery.Lane;
import io.cloudlet.delivery.PeerService;
import io.cloudlet.delivery.connection.ConnectionLimit;
import io.cloudlet.delivery.content.AccessLog;
import io.cloudlet.delivery.content.BatchServer;
import io.cloudlet.delivery.content.ContentOptions;
import io.cloudlet.delivery.content.ContentServer;
import io.cloudlet.delivery.content.Doors;
import io.cloudlet.delivery.entry.Cors;
import io.cloudlet.delivery.entry.Entrance;
import io.cloudlet.delivery.origin.Backhaul;
import io.cloudlet.delivery.origin.OriginAddresses;
import io.cloudlet.delivery.origin.OriginClient;
import io.cloudlet.delivery.origin.Outages;
import io.cloudlet.delivery.origin.Routes;
import io.cloudlet.delivery.peer.Neighbours;
import io.cloudlet.delivery.peer.PeerClient;
import io.cloudlet.delivery.peer.PeerServer;
import io.cloudlet.delivery.peer.PeerWait;
import io.cloudlet.delivery.peer.Prober;
import io.cloudlet.delivery.stream.Loop;
import io.cloudlet.discovery.Peers;
import io.cloudlet.tls.ServerCertificate;
import io.vertx.core.AbstractVerticle;
import io.vertx.core.Context;
import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Verticle;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** Opens the content port and the peer port on each event loop. */
final class Lanes {
  private static final int MAX_LANES = 8;
  private static final int MAX_PEER_HANDSHAKES = 512;
  private static final int LOOKUPS_AT_ONCE = 4;
  private static final int LOOKUPS_WAITING = 8192;
  private static final int NEW_TOKENS_WAITING = 1024;

  private final int count = Math.min(MAX_LANES, Runtime.getRuntime().availableProcessors());
  private final Settings settings;
  private final @Nullable Wiring wiring;
  private final Commons commons;
  private final Peers peers;
  private final @Nullable ServerCertificate certificate;
  private final ContentOptions content;
  private final Backhaul backhaul;
  private final PeerCalls calls;
  private final Liveness liveness;
  private final Errands errands;
  private final ConnectionLimit peerHandshakes =
      new ConnectionLimit(Descriptors.share(16, MAX_PEER_HANDSHAKES), Long.MAX_VALUE);
  private final AtomicBoolean probing = new AtomicBoolean();
  private final Map<Context, BatchServer> batchServers = new ConcurrentHashMap<>();

  Lanes(
      Launch launch,
      Routes routes,
      Commons commons,
      Cooperation cooperation,
      Errands errands,
      HeapBudget budget,
      @Nullable AccessLog accessLog,
      PurgeMethod purge) {
    this.commons = commons;
    peers = cooperation.peers();
    calls = cooperation.calls();
    liveness = cooperation.liveness();
    this.errands = errands;
    settings = launch.settings();
    wiring = launch.wiring();
    certificate = launch.certificate();
    // Two tiers of caches may have nodes of one name.
    String via =
        "1.1 "
            + settings.node()
            + " (cloudlet "
            + Long.toHexString(ThreadLocalRandom.current().nextLong())
            + ")";
    // A client that waits for a peer's fetch and then for its own has not gone idle.
    Duration idle =
        Collections.max(
            List.of(settings.clientTimeout(), settings.originTimeout().multipliedBy(3)));
    content =
        new ContentOptions(
            settings.node(),
            via,
            settings.ignoreClientCacheControl(),
            settings.maxUpload(),
            idle,
            new ConnectionLimit(
                settings.maxConnections().orElse(Descriptors.share(2, budget.connections())),
                budget.connectionBytes()),
            new Semaphore(budget.batchBytes()),
            accessLog,
            purge::answer,
            new Entrance(
                routes,
                launch.tokens(),
                launch.token(),
                Threads.pool("tokens", Math.max(1, count / 2), NEW_TOKENS_WAITING),
                commons.clock().wall()),
            new Cors(settings.clients().corsOrigins()),
            new Doors());
    backhaul =
        new Backhaul(
            routes,
            via,
            settings.originTimeout(),
            budget.transfers() / count,
            launch.originTrust(),
            cooperation.throttle(),
            new Outages(
                settings.originTimeout().multipliedBy(2),
                budget.transfers() / 4 * 3,
                commons.clock()),
            new OriginAddresses(Threads.pool("dns", LOOKUPS_AT_ONCE, LOOKUPS_WAITING)),
            commons.traffic(),
            commons.originSkew(),
            commons.clock());
  }

  List<Outages.Outage> outages() {
    return backhaul.outages().list();
  }

  /** Completes when the ports are open. They close with Vert.x. */
  Future<String> deploy(Vertx vertx) {
    return vertx.deployVerticle(this::verticle, new DeploymentOptions().setInstances(count));
  }

  private Verticle verticle() {
    return new AbstractVerticle() {
      @Override
      public void start(Promise<Void> started) {
        open(new Loop(context)).<Void>mapEmpty().onComplete(started);
      }
    };
  }

  Doors doors() {
    return content.doors();
  }

  /** For an event loop of the API port. */
  BatchServer batchesOn(Context context) {
    return batchServers.computeIfAbsent(
        context, first -> new BatchServer(laneOn(new Loop(context)), content));
  }

  private Lane laneOn(Loop loop) {
    return Lane.of(
        loop,
        new OriginClient(loop, backhaul),
        wiring == null ? Neighbours.NONE : peerClient(loop, wiring),
        commons);
  }

  private Future<?> open(Loop loop) {
    Lane lane = laneOn(loop);
    if (wiring == null) {
      return serveClients(lane);
    }
    if (!probing.getAndSet(true)) {
      PeerClient withoutBodies = peerClient(loop, wiring);
      new Prober(new PeerWait(loop, liveness), withoutBodies, peers).start();
      calls.connect(withoutBodies::carry);
    }
    return new PeerServer(
            loop,
            new PeerService(lane),
            calls,
            commons.transfers(),
            commons.traffic(),
            commons.clock())
        .listen(
            settings.bind().getHostAddress(),
            wiring.peerPort(),
            wiring.tls(),
            content.idle(),
            peerHandshakes)
        .compose(listening -> serveClients(lane));
  }

  private Future<?> serveClients(Lane lane) {
    String host = settings.bind().getHostAddress();
    errands.runOn(lane);
    ContentServer server = new ContentServer(lane, content);
    List<Future<HttpServer>> ports = new ArrayList<>();
    if (settings.hasPlainPort()) {
      ports.add(server.listen(host, settings.port(), null));
    }
    settings.tlsPort().ifPresent(port -> ports.add(server.listen(host, port, certificate)));
    return Future.all(ports);
  }

  private PeerClient peerClient(Loop loop, Wiring site) {
    return new PeerClient(
        new PeerWait(loop, liveness),
        site.tls(),
        peers,
        backhaul.connections(),
        commons.traffic(),
        commons.clock());
  }
}
