package io.cloudlet.node;

import io.cloudlet.cluster.Wiring;
import io.cloudlet.config.Settings;
import io.cloudlet.delivery.Commons;
import io.cloudlet.delivery.Lane;
import io.cloudlet.delivery.PeerService;
import io.cloudlet.delivery.content.ContentServer;
import io.cloudlet.delivery.origin.OriginClient;
import io.cloudlet.delivery.origin.Route;
import io.cloudlet.delivery.peer.Neighbours;
import io.cloudlet.delivery.peer.PeerClient;
import io.cloudlet.delivery.peer.PeerServer;
import io.cloudlet.delivery.peer.Prober;
import io.cloudlet.delivery.stream.Loop;
import io.cloudlet.discovery.Peers;
import io.vertx.core.AbstractVerticle;
import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Verticle;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServer;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** Opens the content port and the peer port on each event loop. */
final class Lanes {
  private static final int MAX_LANES = 8;
  private static final Duration SHORTEST_IDLE = Duration.ofMinutes(2);

  private final int count = Math.min(MAX_LANES, Runtime.getRuntime().availableProcessors());
  private final Settings settings;
  private final @Nullable Wiring wiring;
  private final Commons commons;
  private final Peers peers;
  private final ContentServer.Options content;
  private final int connectionsPerHost;
  private final AtomicBoolean probing = new AtomicBoolean();

  Lanes(Launch launch, Route route, Commons commons, Peers peers, HeapBudget budget) {
    this.commons = commons;
    this.peers = peers;
    settings = launch.settings();
    wiring = launch.wiring();
    connectionsPerHost = budget.transfers() / count;
    // Two tiers of caches may have nodes of one name.
    String via =
        "1.1 "
            + settings.node()
            + " (cloudlet "
            + Long.toHexString(ThreadLocalRandom.current().nextLong())
            + ")";
    // A client that waits for a peer's fetch and then for its own has not gone idle.
    Duration idle =
        Collections.max(List.of(SHORTEST_IDLE, settings.originTimeout().multipliedBy(3)));
    content =
        new ContentServer.Options(
            settings.node(),
            via,
            route,
            settings.ignoreClientCacheControl(),
            idle,
            new Semaphore(budget.connections()));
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

  private Future<HttpServer> open(Loop loop) {
    String host = settings.bind().getHostAddress();
    OriginClient origin =
        new OriginClient(
            loop,
            content.route(),
            content.via(),
            settings.originTimeout(),
            connectionsPerHost,
            commons.traffic(),
            commons.clock());
    if (wiring == null) {
      return new ContentServer(Lane.of(loop, origin, Neighbours.NONE, commons), content)
          .listen(host, settings.port());
    }
    Lane lane = Lane.of(loop, origin, peerClient(loop, wiring), commons);
    if (!probing.getAndSet(true)) {
      new Prober(loop, peerClient(loop, wiring), peers, settings.peerTimeout()).start();
    }
    return new PeerServer(
            loop, new PeerService(lane), commons.transfers(), commons.traffic(), commons.clock())
        .listen(host, wiring.peerPort(), wiring.tls(), content.idle())
        .compose(listening -> new ContentServer(lane, content).listen(host, settings.port()));
  }

  private PeerClient peerClient(Loop loop, Wiring site) {
    return new PeerClient(
        loop,
        site.tls(),
        peers,
        settings.peerTimeout(),
        connectionsPerHost,
        commons.traffic(),
        commons.clock());
  }
}
