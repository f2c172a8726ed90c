package io.cloudlet.consistency;

import io.cloudlet.delivery.exchange.Complaints;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.origin.Names;
import io.cloudlet.events.EventBus;
import io.cloudlet.events.EventType;
import io.cloudlet.events.Outbox;
import io.cloudlet.events.Purge;
import io.cloudlet.events.UrlWildcards;
import io.cloudlet.freshness.CacheTags;
import io.cloudlet.marks.Force;
import io.cloudlet.marks.Ledger;
import io.cloudlet.marks.Scope;
import io.vertx.core.json.Json;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Applies a purge here, and brings it to the site's nodes and to the other sites. */
public final class Purges {
  private static final int MOST_AT_ONCE = 512;
  // So that its event stays within a broker's default limit.
  private static final int MOST_NAMES = 10_000;
  private static final int MOST_BYTES = 768 * 1024;
  // A mark must fit one message between nodes.
  private static final long HEAVIEST_MARK = 512 * 1024;
  private static final Duration LONGEST_SYNC = Duration.ofSeconds(10);
  private static final Duration WAIT_FOR_ROOM = Duration.ofMillis(50);
  private static final int MAX_WAITS_FOR_ROOM = 200;
  private static final Complaints COMPLAINTS = new Complaints(Purges.class);

  /**
   * What became of a purge.
   *
   * @param otherSites whether it is on its way to other sites
   */
  public record Receipt(List<String> reached, List<String> unreached, boolean otherSites) {}

  /** The ways out of the node. The outbox is null without a broker. */
  public record Ways(Gossip gossip, EventBus events, @Nullable Outbox outbox) {}

  private final String site;
  private final Names names;
  private final Ledger ledger;
  private final PurgeJournal journal;
  private final Ways ways;
  private final Executor thread;
  private final Semaphore underWay = new Semaphore(MOST_AT_ONCE);

  public Purges(
      String site, Names names, Ledger ledger, PurgeJournal journal, Ways ways, Executor thread) {
    this.site = site;
    this.names = names;
    this.ledger = ledger;
    this.journal = journal;
    this.ways = ways;
    this.thread = thread;
    ways.events().subscribe(EventType.PURGE, this::heard);
  }

  /** Throws an {@link IllegalArgumentException} for a name that could purge nothing here. */
  public void check(Purge purge) {
    if (purge.urls().size() + purge.prefixes().size() + purge.tags().size() > MOST_NAMES
        || Json.encodeToBuffer(purge).length() > MOST_BYTES) {
      throw new IllegalArgumentException(
          "a purge may have at most " + MOST_NAMES + " names, of 768 KiB in all");
    }
    purge.urls().forEach(names::requireCopies);
    for (String prefix : purge.prefixes()) {
      Names.check(prefix);
      if (names.startsOf(prefix).isEmpty()) {
        throw new IllegalArgumentException("no route takes URLs that start with '" + prefix + "'");
      }
    }
    for (String tag : purge.tags()) {
      if (!tag.matches("[^\\s,\\p{Cc}]{1,1024}")) {
        throw new IllegalArgumentException(
            "a tag has up to 1024 characters, and no space or comma");
      }
    }
  }

  /**
   * Never blocks. It fails with a {@link Problem}.
   *
   * @param otherSites those that are to purge too; null is all
   */
  public CompletableFuture<Receipt> apply(Purge purge, @Nullable List<String> otherSites) {
    if (!underWay.tryAcquire()) {
      return CompletableFuture.failedFuture(new Problem(503, "Too many purges are under way."));
    }
    return CompletableFuture.completedFuture(purge)
        .thenComposeAsync(same -> runWhenThereIsRoom(purge, otherSites, MAX_WAITS_FOR_ROOM), thread)
        .whenComplete((receipt, failure) -> underWay.release());
  }

  // Marks that outrun the sweep are replaced by a doubt about every copy, so a purge rather waits.
  private CompletableFuture<Receipt> runWhenThereIsRoom(
      Purge purge, @Nullable List<String> otherSites, int waitsLeft) {
    return waitsLeft == 0 || !ledger.isFull()
        ? run(purge, otherSites)
        : CompletableFuture.completedFuture(purge)
            .thenComposeAsync(
                same -> runWhenThereIsRoom(purge, otherSites, waitsLeft - 1),
                CompletableFuture.delayedExecutor(
                    WAIT_FOR_ROOM.toMillis(), TimeUnit.MILLISECONDS, thread));
  }

  private CompletableFuture<Receipt> run(Purge purge, @Nullable List<String> otherSites) {
    EventBus.Outgoing event =
        ways.events()
            .prepare(
                EventType.PURGE,
                purge,
                otherSites == null
                    ? null
                    : Stream.concat(Stream.of(site), otherSites.stream()).toList());
    mark(event.identity(), purge);
    Outbox outbox = ways.outbox();
    CompletableFuture<Gossip.Reach> reach = ways.gossip().spread();
    CompletableFuture<Boolean> queued =
        outbox == null ? CompletableFuture.completedFuture(true) : outbox.add(event);
    CompletableFuture<Void> stored =
        CompletableFuture.allOf(journal.synced(), queued)
            .orTimeout(LONGEST_SYNC.toSeconds(), TimeUnit.SECONDS);
    return reach.thenCompose(
        nodes ->
            stored.handle(
                (onDisk, failure) -> {
                  if (failure != null) {
                    throw new Problem(
                        507,
                        "The purge is applied, but this node cannot write it to its disk. Repeat it once that is put right.");
                  }
                  if (!queued.join()) {
                    throw new Problem(
                        503,
                        "The purge is applied in this site, but the outbox for other sites is full. Repeat it once the broker is back.");
                  }
                  return new Receipt(
                      nodes.reached(),
                      nodes.unreached(),
                      outbox != null && (otherSites == null || !otherSites.isEmpty()));
                }));
  }

  // Each node hears the event itself; the next round of gossip reaches any that does not.
  private void heard(String identity, Purge purge) {
    mark(identity, UrlWildcards.withPrefixes(purge));
    awaitDisk();
  }

  /** Has each copy revalidated once, as when the broker has dropped unseen purges. Blocks. */
  public void missedSome() {
    ledger.missedSome();
    awaitDisk();
  }

  private void awaitDisk() {
    try {
      journal.synced().orTimeout(LONGEST_SYNC.toSeconds(), TimeUnit.SECONDS).join();
    } catch (CompletionException e) {
      COMPLAINTS.warn("A purge is applied, but not yet on the disk", e);
    }
  }

  private void mark(String cause, Purge purge) {
    Scope scope =
        new Scope(
            purge.urls().stream().flatMap(url -> names.keysOf(url).stream()).toList(),
            purge.prefixes().stream().flatMap(prefix -> names.startsOf(prefix).stream()).toList(),
            purge.tags().stream().map(CacheTags::asInAField).toList());
    List<Scope> parts = scope.inPartsOf(HEAVIEST_MARK);
    for (int part = 0; part < parts.size(); part++) {
      ledger.issue(cause + "/" + part, purge.soft() ? Force.SOFT : Force.HARD, parts.get(part));
    }
  }
}
