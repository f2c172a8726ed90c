package io.cloudlet.dissemination;

import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.PeerRpc;
import io.cloudlet.cluster.RpcType;
import io.cloudlet.cluster.events.Popularity;
import io.cloudlet.discovery.Peers;
import io.cloudlet.proxy.ProxyContext;
import io.cloudlet.proxy.origin.Routes;
import io.cloudlet.store.files.StateFile;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * The site's one list of popularity tags. It is kept on disk, and the version with the highest
 * number is replicated to every member.
 */
public final class PopularityList {
  private static final RpcType<VersionOffer, Long> OFFER =
      new RpcType<>("tags", VersionOffer.class, Long.class, Duration.ofSeconds(30));

  /** A numbered version of the list, with its URLs as they were given. */
  record ListVersion(long number, Popularity list) {}

  /** An offer of a version. The list is null until the peer has responded with a lower number. */
  record VersionOffer(long number, @Nullable Popularity list) {}

  private final StateFile<ListVersion> file;
  private final PopularityTags tags;
  private final Routes routes;
  private final ProxyContext shared;
  private final Peers peers;
  private final PeerRpc rpc;
  private final Map<Member, Long> offered = new ConcurrentHashMap<>();
  private long lastEventNumber;
  private volatile ListVersion version = new ListVersion(0, new Popularity(Map.of()));

  public PopularityList(
      Path folder,
      PopularityTags tags,
      Routes routes,
      ProxyContext shared,
      Peers peers,
      PeerRpc rpc,
      Executor worker) {
    file = new StateFile<>(folder.resolve("popularity.json"), ListVersion.class);
    this.tags = tags;
    this.routes = routes;
    this.shared = shared;
    this.peers = peers;
    this.rpc = rpc;
    file.read().ifPresent(this::apply);
    rpc.handle(OFFER, offer -> CompletableFuture.supplyAsync(() -> accept(offer), worker));
  }

  public Popularity current() {
    return version.list();
  }

  /** Replaces the site's list. Blocks until it is on this node's disk. */
  public synchronized void replace(Popularity list) {
    // Numbering by the clock lets a new node's list win before that node has received older ones.
    accept(
        new VersionOffer(
            Math.max(
                version.number() + 1,
                shared.clock().wall().millis() * 1000 + Math.floorMod(peers.self().id(), 1000)),
            list));
  }

  /**
   * Applies a list from a provider's event. It is numbered by when it was sent, so that one which
   * is read late does not replace a later list. Blocks.
   */
  public synchronized void heard(Popularity list, long sentAt) {
    lastEventNumber =
        Math.max(lastEventNumber + 1, Math.min(sentAt, shared.clock().wall().millis()) * 1000);
    accept(new VersionOffer(lastEventNumber, list));
  }

  private synchronized long accept(VersionOffer offer) {
    if (offer.list() != null && offer.number() > version.number()) {
      ListVersion newer = new ListVersion(offer.number(), offer.list());
      file.write(newer);
      apply(newer);
    }
    return version.number();
  }

  private void apply(ListVersion newer) {
    version = newer;
    Map<String, Double> byKey = new HashMap<>();
    newer
        .list()
        .tags()
        .forEach(
            (url, share) -> routes.urlResolver().keysOf(url).forEach(key -> byKey.put(key, share)));
    for (String url : tags.replaceListed(byKey)) {
      shared
          .store()
          .index()
          .variants(url)
          .forEach(entry -> shared.policyDriver().overheard(entry.key().id()));
    }
  }

  /** Offers the list to each member that may lack it. Never blocks. */
  public void replicate() {
    ListVersion own = version;
    offered.keySet().retainAll(peers.others());
    for (Member peer : peers.others()) {
      if (own.number() > offered.getOrDefault(peer, 0L) && peers.hasResponded(peer)) {
        offered.put(peer, own.number());
        var unused =
            rpc.call(peer, OFFER, new VersionOffer(own.number(), null))
                .thenCompose(
                    theirs ->
                        theirs < own.number()
                            ? rpc.call(peer, OFFER, new VersionOffer(own.number(), own.list()))
                            : CompletableFuture.completedFuture(theirs))
                .whenComplete(
                    (theirs, failure) -> {
                      if (failure != null) {
                        offered.remove(peer);
                      }
                    });
      }
    }
  }
}
