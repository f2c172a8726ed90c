package io.cloudlet.node;

import io.cloudlet.backhaul.Bookings;
import io.cloudlet.backhaul.Throttle;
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

/**
 * A node's part in its site: the directory, the announcements, the peers and the backhaul's
 * schedule.
 */
final class Cooperation {
  private final Peers peers;
  private final Flights flights = new Flights(this::review);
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
