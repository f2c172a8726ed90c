package io.cloudlet.node;

import io.cloudlet.backhaul.Bookings;
import io.cloudlet.backhaul.Throttle;
import io.cloudlet.cluster.Cluster;
import io.cloudlet.cluster.Liveness;
import io.cloudlet.cluster.PeerCalls;
import io.cloudlet.cluster.SharedCache;
import io.cloudlet.config.Settings;
import io.cloudlet.delivery.fill.Flights;
import io.cloudlet.discovery.Announcer;
import io.cloudlet.discovery.Directory;
import io.cloudlet.discovery.Discovery;
import io.cloudlet.discovery.Distances;
import io.cloudlet.discovery.Inquiry;
import io.cloudlet.discovery.Listing;
import io.cloudlet.discovery.Listings;
import io.cloudlet.discovery.Peers;
import io.cloudlet.discovery.Registrar;
import io.cloudlet.discovery.Signatures;
import io.cloudlet.discovery.SiteDiscovery;
import io.cloudlet.events.EventBus;
import io.cloudlet.events.EventType;
import io.cloudlet.store.Entry;
import io.cloudlet.store.Index;
import io.cloudlet.store.ObjectKey;
import java.time.InstantSource;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * A node's part in its site: the directory, the announcements, the peers and the backhaul's
 * schedule.
 */
final class Cooperation {
  private final Peers peers;
  private final Liveness liveness;
  private final Flights flights = new Flights(this::review);
  private final PeerCalls calls = new PeerCalls();
  private final StoreHoldings holdings;
  private final Signatures signatures;
  private final Inquiry inquiry;
  private final Announcer announcer;
  private final Throttle throttle;
  private final Discovery discovery;
  private final @Nullable Directory directory;
  private final @Nullable Registrar registrar;

  Cooperation(
      Settings settings,
      Cluster cluster,
      EventBus events,
      Index index,
      Distances distances,
      HeapBudget budget,
      Executor worker,
      InstantSource clock) {
    peers = distances.peers();
    liveness = new Liveness(cluster::ping, settings.peerTimeout());
    holdings = new StoreHoldings(index, flights, this::review);
    announcer = new Announcer(events, holdings, distances.hints(), peers);
    signatures = new Signatures(events, holdings, peers, clock);
    inquiry = new Inquiry(calls, peers, holdings, signatures, distances.hints());
    SharedCache<Listing> shared =
        settings.discoversByQuery() ? null : cluster.sharedCache("directory", budget.listings());
    directory = shared == null ? null : new Directory(shared, peers, liveness);
    Listings listings = directory == null ? inquiry : directory;
    registrar =
        settings.clustering() == null
            ? null
            : new Registrar(listings, peers, holdings, announcer::changed, worker, clock);
    discovery =
        registrar == null
            ? Discovery.ALONE
            : new SiteDiscovery(listings, inquiry, distances.hints(), peers, registrar, clock);
    events.subscribe(EventType.SIGNATURE, signatures::heard);
    throttle =
        settings.backhaulRate() == 0
            ? Throttle.NONE
            : new Throttle(
                settings.backhaulRate(),
                new Bookings(
                        cluster.sharedCache("backhaul", 1024), peers, settings.peerTimeout(), clock)
                    ::book);
    events.subscribe(
        EventType.HOLDINGS, (node, announced) -> announcer.heard(node, announced, this::review));
  }

  private void review(String url) {
    discovery.review(url);
  }

  void storeChanged(Entry entry) {
    signatures.storeChanged();
    if (registrar == null) {
      announcer.changed(entry.url());
    } else {
      registrar.changed(entry.url());
    }
  }

  void tick() {
    if (registrar != null) {
      registrar.tick();
    }
    announcer.flush();
    signatures.publishIfDue();
  }

  /** Whether every peer has answered, and the directory knows what this node holds. */
  boolean hasSettled() {
    return peers.others().stream().allMatch(peers::hasAnswered)
        && (registrar == null || registrar.isInStep());
  }

  long directoryFailures() {
    return directory == null ? 0 : directory.failures();
  }

  long queriesSent() {
    return inquiry.sent();
  }

  void expectPrimary(ObjectKey key) {
    holdings.expectPrimary(key);
  }

  PeerCalls calls() {
    return calls;
  }

  Peers peers() {
    return peers;
  }

  Liveness liveness() {
    return liveness;
  }

  Throttle throttle() {
    return throttle;
  }

  Flights flights() {
    return flights;
  }

  Discovery discovery() {
    return discovery;
  }
}
