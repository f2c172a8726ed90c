package io.cloudlet.discovery;

import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.events.EventBus;
import io.cloudlet.cluster.events.EventType;
import io.cloudlet.cluster.events.SignatureEvent;
import java.time.InstantSource;
import java.util.Base64;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Predicate;

/**
 * Publishes this node's signature, a Bloom filter of the URLs that it holds, and keeps those of its
 * peers. Queries then go only to peers that may hold a URL. Only one thread may publish; any thread
 * may call the other methods.
 */
public final class CacheSignatures {
  private static final long MIN_PERIOD_MILLIS = 5_000;
  private static final long MAX_PERIOD_MILLIS = 60_000;
  private static final long BYTES_PER_MILLI = 4;

  private record PeerSignature(String view, BloomFilter filter, long at) {}

  private final EventBus events;
  private final LocalHoldings holdings;
  private final Peers peers;
  private final InstantSource clock;
  private final Map<String, PeerSignature> byNode = new ConcurrentHashMap<>();
  private volatile boolean changed;
  private volatile boolean mustRepublish;
  private PeerSignature published = new PeerSignature("", BloomFilter.sizedFor(0), 0);

  public CacheSignatures(
      EventBus events, LocalHoldings holdings, Peers peers, InstantSource clock) {
    this.events = events;
    this.holdings = holdings;
    this.peers = peers;
    this.clock = clock;
  }

  public void storeChanged() {
    changed = true;
  }

  /**
   * Publishes a signature if one is due. {@link HoldingsAnnouncer} covers the changes between two
   * signatures.
   */
  public void publishIfDue() {
    long period =
        changed
            ? Math.max(MIN_PERIOD_MILLIS, published.filter().size() / BYTES_PER_MILLI)
            : MAX_PERIOD_MILLIS;
    String view = peers.view();
    if (peers.others().isEmpty()
        || (!mustRepublish
            && view.equals(published.view())
            && Math.abs(clock.millis() - published.at()) < period)) {
      return;
    }
    changed = false;
    mustRepublish = false;
    BloomFilter filter = BloomFilter.sizedFor(holdings.count());
    holdings.urls().forEachRemaining(filter::add);
    published = new PeerSignature(view, filter, clock.millis());
    events.publish(EventType.SIGNATURE, filter.toEvent(view));
  }

  public void heard(String node, SignatureEvent signature) {
    PeerSignature before =
        byNode.put(
            node,
            new PeerSignature(
                signature.view(),
                new BloomFilter(Base64.getDecoder().decode(signature.bits()), signature.hashes()),
                clock.millis()));

    // A node that has just joined may have missed this node's signature, so it is sent again.
    if (signature.view().equals(peers.view())
        && (before == null || !before.view().equals(signature.view()))) {
      mustRepublish = true;
    }
    byNode.keySet().retainAll(peers.others().stream().map(Member::name).toList());
  }

  /**
   * Tests whether a peer may hold the URL. It is also true while events are failing, and if the
   * peer's signature is missing, old, or from another cluster view.
   */
  Predicate<Member> mayHold(String url) {
    String view = peers.view();
    return member -> {
      PeerSignature signature = byNode.get(member.name());
      return signature == null
          || events.isFailing()
          || !signature.view().equals(view)
          || clock.millis() - signature.at() > 2 * MAX_PERIOD_MILLIS
          || signature.filter().mayHave(url);
    };
  }
}
