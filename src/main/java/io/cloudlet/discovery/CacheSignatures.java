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

/** Publishes a Bloom filter of what this node holds, and keeps those of the others. */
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
  private volatile boolean owed;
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

  /** Announcements tell of what comes between two signatures. */
  public void publishIfDue() {
    long period =
        changed
            ? Math.max(MIN_PERIOD_MILLIS, published.filter().size() / BYTES_PER_MILLI)
            : MAX_PERIOD_MILLIS;
    String view = peers.view();
    if (peers.others().isEmpty()
        || (!owed
            && view.equals(published.view())
            && Math.abs(clock.millis() - published.at()) < period)) {
      return;
    }
    changed = false;
    owed = false;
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

    // A node that has just joined may not have been listening yet.
    if (signature.view().equals(peers.view())
        && (before == null || !before.view().equals(signature.view()))) {
      owed = true;
    }
    byNode.keySet().retainAll(peers.others().stream().map(Member::name).toList());
  }

  /** Also true of a member whose word is missing, old, or from before the members last changed. */
  Predicate<Member> mayHold(String url) {
    String view = peers.view();
    return member -> {
      PeerSignature heard = byNode.get(member.name());
      return heard == null
          || events.isFailing()
          || !heard.view().equals(view)
          || clock.millis() - heard.at() > 2 * MAX_PERIOD_MILLIS
          || heard.filter().mayHave(url);
    };
  }
}
