package io.cloudlet.dissemination;

import io.cloudlet.cluster.CallType;
import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.PeerCalls;
import io.cloudlet.delivery.Commons;
import io.cloudlet.delivery.origin.Routes;
import io.cloudlet.discovery.Peers;
import io.cloudlet.durable.StateFile;
import io.cloudlet.events.Popularity;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * The site's one list of popularity tags. It is kept on disk, and the newest spreads to every
 * member.
 */
public final class TagList {
  private static final CallType<Offer, Long> OFFER =
      new CallType<>("tags", Offer.class, Long.class, Duration.ofSeconds(30));

  /** The list by the URLs as they were given. */
  record Edition(long number, Popularity list) {}

  /** The list goes along only once the peer has said that it lacks it. */
  record Offer(long number, @Nullable Popularity list) {}

  private final StateFile<Edition> file;
  private final Tags tags;
  private final Routes routes;
  private final Commons commons;
  private final Peers peers;
  private final PeerCalls calls;
  private final Map<Member, Long> offered = new ConcurrentHashMap<>();
  private long lastHeard;
  private volatile Edition edition = new Edition(0, new Popularity(Map.of()));

  public TagList(
      Path folder,
      Tags tags,
      Routes routes,
      Commons commons,
      Peers peers,
      PeerCalls calls,
      Executor worker) {
    file = new StateFile<>(folder.resolve("popularity.json"), Edition.class);
    this.tags = tags;
    this.routes = routes;
    this.commons = commons;
    this.peers = peers;
    this.calls = calls;
    file.read().ifPresent(this::apply);
    calls.answer(OFFER, offer -> CompletableFuture.supplyAsync(() -> take(offer), worker));
  }

  public Popularity current() {
    return edition.list();
  }

  /** Blocks until the list is on this node's disk. */
  public synchronized void replace(Popularity list) {
    // The clock lets a new node's list win before that node has heard of the older ones.
    take(
        new Offer(
            Math.max(
                edition.number() + 1,
                commons.clock().wall().millis() * 1000 + Math.floorMod(peers.self().id(), 1000)),
            list));
  }

  /**
   * A provider's list counts from when it was sent, so that one which is read late does not undo a
   * later list. Blocks.
   */
  public synchronized void heard(Popularity list, long sentAt) {
    lastHeard = Math.max(lastHeard + 1, Math.min(sentAt, commons.clock().wall().millis()) * 1000);
    take(new Offer(lastHeard, list));
  }

  private synchronized long take(Offer offer) {
    if (offer.list() != null && offer.number() > edition.number()) {
      Edition newer = new Edition(offer.number(), offer.list());
      file.write(newer);
      apply(newer);
    }
    return edition.number();
  }

  private void apply(Edition newer) {
    edition = newer;
    Map<String, Double> byKey = new HashMap<>();
    newer
        .list()
        .tags()
        .forEach((url, share) -> routes.names().keysOf(url).forEach(key -> byKey.put(key, share)));
    for (String url : tags.list(byKey)) {
      commons
          .store()
          .index()
          .variants(url)
          .forEach(entry -> commons.placement().overheard(entry.key().id()));
    }
  }

  /** Offers the list to each member that may lack it. Never blocks. */
  public void spread() {
    Edition own = edition;
    offered.keySet().retainAll(peers.others());
    for (Member peer : peers.others()) {
      if (own.number() > offered.getOrDefault(peer, 0L) && peers.hasAnswered(peer)) {
        offered.put(peer, own.number());
        var unused =
            calls
                .ask(peer, OFFER, new Offer(own.number(), null))
                .thenCompose(
                    theirs ->
                        theirs < own.number()
                            ? calls.ask(peer, OFFER, new Offer(own.number(), own.list()))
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
