package io.cloudlet.discovery;

import io.cloudlet.cluster.events.EventBus;
import io.cloudlet.cluster.events.EventType;
import io.cloudlet.cluster.events.HoldingsEvent;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;

/**
 * Announces which copies this node has gained and lost, and applies the announcements of its peers.
 * It keeps those in {@link AnnouncedHolders}, and has the directory decide again the role of any
 * local copy that they may affect. Any thread may call it.
 */
public final class HoldingsAnnouncer {
  private static final int MAX_WAITING = 20_000;
  private static final int CHARS_AROUND_A_NAME = 64;

  private final EventBus events;
  private final LocalHoldings holdings;
  private final AnnouncedHolders announcedHolders;
  private final Peers peers;
  private final Set<String> waiting = new LinkedHashSet<>();

  public HoldingsAnnouncer(
      EventBus events, LocalHoldings holdings, AnnouncedHolders announcedHolders, Peers peers) {
    this.events = events;
    this.holdings = holdings;
    this.announcedHolders = announcedHolders;
    this.peers = peers;
  }

  /**
   * Queues the URL, so that a later {@link #flush} announces its state at that time. Never blocks.
   */
  public synchronized void changed(String url) {
    if (waiting.size() < MAX_WAITING) {
      waiting.add(url);
    }
  }

  public void flush() {
    List<HoldingsEvent.OfUrl> objects = takeWaiting();
    if (!objects.isEmpty()) {
      events.publish(EventType.HOLDINGS, new HoldingsEvent(objects));
    }
  }

  private synchronized List<HoldingsEvent.OfUrl> takeWaiting() {
    List<HoldingsEvent.OfUrl> objects = new ArrayList<>();
    int chars = 0;
    for (Iterator<String> urls = waiting.iterator();
        urls.hasNext() && chars < EventBus.MAX_DATA_CHARS;
        urls.remove()) {
      String url = urls.next();
      List<HoldingsEvent.HeldCopy> copies = holdings.of(url);
      objects.add(new HoldingsEvent.OfUrl(url, copies));
      chars +=
          CHARS_AROUND_A_NAME
              + url.length()
              + copies.stream()
                  .mapToInt(copy -> CHARS_AROUND_A_NAME + copy.variant().length())
                  .sum();
    }
    return objects;
  }

  /** Applies another node's announcement. {@code review} gets each URL whose role is in doubt. */
  public void heard(String node, HoldingsEvent announced, Consumer<String> review) {
    List<Long> members = peers.memberIds();
    peers.others().stream()
        .filter(member -> member.name().equals(node))
        .forEach(
            sender -> {
              for (HoldingsEvent.OfUrl object : announced.objects()) {
                List<HolderRow> rows =
                    object.copies().stream()
                        .map(
                            copy ->
                                new HolderRow(sender.id(), false, copy.variant(), copy.expiresAt()))
                        .toList();
                announcedHolders.apply(
                    object.url(), new HoldingsUpdate(sender.id(), rows, false, members));
                if (holdings.of(object.url()).stream()
                    .anyMatch(own -> isInDoubt(own, object.copies()))) {
                  review.accept(object.url());
                }
              }
            });
  }

  // A primary is in doubt if the peer has one too. A secondary is in doubt if the peer no longer
  // has a copy, since the secondary may now be the oldest.
  private static boolean isInDoubt(
      HoldingsEvent.HeldCopy own, List<HoldingsEvent.HeldCopy> theirs) {
    Optional<HoldingsEvent.HeldCopy> same =
        theirs.stream().filter(copy -> copy.variant().equals(own.variant())).findFirst();
    return own.primary()
        ? same.filter(HoldingsEvent.HeldCopy::primary).isPresent()
        : same.isEmpty();
  }
}
