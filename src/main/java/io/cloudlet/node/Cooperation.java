package io.cloudlet.node;

import io.cloudlet.cluster.Cluster;
import io.cloudlet.cluster.SharedCache;
import io.cloudlet.config.Settings;
import io.cloudlet.delivery.fill.Flights;
import io.cloudlet.discovery.Announcer;
import io.cloudlet.discovery.Directory;
import io.cloudlet.discovery.Discovery;
import io.cloudlet.discovery.Hints;
import io.cloudlet.discovery.Listing;
import io.cloudlet.discovery.LocalHoldings;
import io.cloudlet.discovery.Peers;
import io.cloudlet.discovery.Registrar;
import io.cloudlet.discovery.SiteDiscovery;
import io.cloudlet.events.EventBus;
import io.cloudlet.events.EventType;
import io.cloudlet.store.Entry;
import io.cloudlet.store.Index;
import java.time.InstantSource;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/** A node's part in its site: the directory, the announcements and the peers. */
final class Cooperation {
  private final Peers peers;
  private final Flights flights = new Flights(this::review);
  private final Announcer announcer;
  private final Discovery discovery;
  private final @Nullable Directory directory;
  private final @Nullable Registrar registrar;

  Cooperation(
      Settings settings,
      Cluster cluster,
      EventBus events,
      Index index,
      HeapBudget budget,
      Executor worker,
      InstantSource clock) {
    peers =
        new Peers(cluster.membership().self(), cluster.membership()::peers, settings.linkCosts());
    LocalHoldings holdings = new StoreHoldings(index, flights);
    Hints hints = new Hints(budget.hintBytes());
    announcer = new Announcer(events, holdings, hints, peers);
    SharedCache<Listing> listings = cluster.sharedCache("directory", budget.listings());
    if (listings == null) {
      directory = null;
      registrar = null;
      discovery = Discovery.ALONE;
    } else {
      directory = new Directory(listings, peers, settings.peerTimeout());
      registrar = new Registrar(directory, peers, holdings, announcer::changed, worker, clock);
      discovery = new SiteDiscovery(directory, hints, peers, registrar, clock);
    }
    events.subscribe(
        EventType.HOLDINGS, (node, announced) -> announcer.heard(node, announced, this::review));
  }

  private void review(String url) {
    discovery.review(url);
  }

  void storeChanged(Entry entry) {
    if (registrar == null) {
      announcer.changed(entry.key().url());
    } else {
      registrar.changed(entry.key().url());
    }
  }

  void tick() {
    if (registrar != null) {
      registrar.tick();
    }
    announcer.flush();
  }

  /** Whether every peer has answered, and the directory knows what this node holds. */
  boolean hasSettled() {
    return peers.others().stream().allMatch(peers::hasAnswered)
        && (registrar == null || registrar.isInStep());
  }

  long directoryFailures() {
    return directory == null ? 0 : directory.failures();
  }

  Peers peers() {
    return peers;
  }

  Flights flights() {
    return flights;
  }

  Discovery discovery() {
    return discovery;
  }
}
