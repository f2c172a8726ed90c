package io.cloudlet.consistency;

import io.cloudlet.cluster.events.EventBus;
import io.cloudlet.cluster.events.EventType;
import io.cloudlet.cluster.events.Outbox;
import io.cloudlet.cluster.events.Purge;
import io.cloudlet.cluster.events.UrlWildcards;
import io.cloudlet.core.http.CacheTags;
import io.cloudlet.core.purge.PurgeLog;
import io.cloudlet.core.purge.PurgeMode;
import io.cloudlet.core.purge.PurgeScope;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.message.RateLimitedLog;
import io.cloudlet.proxy.origin.UrlResolver;
import io.vertx.core.json.Json;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.eclipse.microprofile.openapi.annotations.media.Schema;
import org.jspecify.annotations.Nullable;

/**
 * Applies a purge on this node, replicates it to the site's other nodes, and queues it for the
 * other sites. Any thread may call it; the work runs on the replicator's thread.
 */
public final class PurgeService {
  private static final int MAX_CONCURRENT = 512;
  // These limits keep a purge's event within a broker's default message size.
  private static final int MAX_NAMES = 10_000;
  private static final int MAX_BYTES = 768 * 1024;
  // A purge record must fit in one message between nodes.
  private static final long MAX_RECORD_WEIGHT = 512 * 1024;
  private static final Duration MAX_SYNC = Duration.ofSeconds(10);
  private static final Duration WAIT_FOR_ROOM = Duration.ofMillis(50);
  private static final int MAX_WAITS_FOR_ROOM = 200;
  private static final RateLimitedLog LOG = new RateLimitedLog(PurgeService.class);

  /**
   * What became of a purge.
   *
   * @param otherSites whether it is on its way to other sites
   */
  @Schema(name = "Receipt")
  public record PurgeResult(List<String> reached, List<String> unreached, boolean otherSites) {}

  /** The channels by which a purge leaves the node. The outbox is null without a broker. */
  public record Publishers(PurgeReplicator replicator, EventBus events, @Nullable Outbox outbox) {}

  private final String site;
  private final UrlResolver urlResolver;
  private final PurgeLog purgeLog;
  private final PurgeJournal journal;
  private final Publishers publishers;
  private final Executor thread;
  private final Semaphore underWay = new Semaphore(MAX_CONCURRENT);

  public PurgeService(
      String site,
      UrlResolver urlResolver,
      PurgeLog purgeLog,
      PurgeJournal journal,
      Publishers publishers,
      Executor thread) {
    this.site = site;
    this.urlResolver = urlResolver;
    this.purgeLog = purgeLog;
    this.journal = journal;
    this.publishers = publishers;
    this.thread = thread;
    publishers.events().subscribe(EventType.PURGE, this::onPurgeEvent);
  }

  /**
   * Throws an {@link IllegalArgumentException} if the purge is too large, or has a URL, prefix or
   * tag that could match nothing here.
   */
  public void check(Purge purge) {
    if (purge.urls().size() + purge.prefixes().size() + purge.tags().size() > MAX_NAMES
        || Json.encodeToBuffer(purge).length() > MAX_BYTES) {
      throw new IllegalArgumentException(
          "a purge may have at most " + MAX_NAMES + " names, of 768 KiB in all");
    }
    purge.urls().forEach(urlResolver::requireMatchingRoute);
    for (String prefix : purge.prefixes()) {
      UrlResolver.check(prefix);
      if (urlResolver.keyPrefixesOf(prefix).isEmpty()) {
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
   * Applies a purge. The result completes once the purge is on this node's disk and every present
   * peer has applied it or failed to respond. It fails with a {@link Problem}. Never blocks.
   *
   * @param otherSites the other sites that are to purge too; null means all
   */
  public CompletableFuture<PurgeResult> apply(Purge purge, @Nullable List<String> otherSites) {
    if (!underWay.tryAcquire()) {
      return CompletableFuture.failedFuture(new Problem(503, "Too many purges are under way."));
    }
    return CompletableFuture.completedFuture(purge)
        .thenComposeAsync(same -> runWhenThereIsRoom(purge, otherSites, MAX_WAITS_FOR_ROOM), thread)
        .whenComplete((result, failure) -> underWay.release());
  }

  /** Purges one URL in this site alone, as when its copy has turned out to be corrupt. */
  public CompletableFuture<PurgeResult> purgeInSite(String url) {
    return apply(new Purge(List.of(url), List.of(), List.of(), false), List.of());
  }

  // If the purge log overflows, every copy must be revalidated. So a purge first waits a while for
  // the sweeper to make room.
  private CompletableFuture<PurgeResult> runWhenThereIsRoom(
      Purge purge, @Nullable List<String> otherSites, int waitsLeft) {
    // A node that is starting also waits for its peer port, or it would reach no one.
    return waitsLeft == 0 || (!purgeLog.isFull() && publishers.replicator().canReachPeers())
        ? run(purge, otherSites)
        : CompletableFuture.completedFuture(purge)
            .thenComposeAsync(
                same -> runWhenThereIsRoom(purge, otherSites, waitsLeft - 1),
                CompletableFuture.delayedExecutor(
                    WAIT_FOR_ROOM.toMillis(), TimeUnit.MILLISECONDS, thread));
  }

  private CompletableFuture<PurgeResult> run(Purge purge, @Nullable List<String> otherSites) {
    EventBus.Outgoing event =
        publishers
            .events()
            .prepare(
                EventType.PURGE,
                purge,
                otherSites == null
                    ? null
                    : Stream.concat(Stream.of(site), otherSites.stream()).toList());
    addToLog(event.identity(), purge);
    Outbox outbox = publishers.outbox();
    CompletableFuture<PurgeReplicator.ReachedNodes> replicated =
        publishers.replicator().replicate();
    CompletableFuture<Boolean> queued =
        outbox == null ? CompletableFuture.completedFuture(true) : outbox.add(event);
    CompletableFuture<Void> stored =
        CompletableFuture.allOf(journal.synced(), queued)
            .orTimeout(MAX_SYNC.toSeconds(), TimeUnit.SECONDS);
    return replicated.thenCompose(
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
                  return new PurgeResult(
                      nodes.reached(),
                      nodes.unreached(),
                      outbox != null && (otherSites == null || !otherSites.isEmpty()));
                }));
  }

  // Each node receives the event itself. The next round of replication reaches any that does not.
  private void onPurgeEvent(String identity, Purge purge) {
    addToLog(identity, UrlWildcards.withPrefixes(purge));
    awaitDisk();
  }

  /** Has each copy revalidated once, as when the broker has dropped unseen purges. Blocks. */
  public void missedSome() {
    purgeLog.recordMissedPurges();
    awaitDisk();
  }

  private void awaitDisk() {
    try {
      journal.synced().orTimeout(MAX_SYNC.toSeconds(), TimeUnit.SECONDS).join();
    } catch (CompletionException e) {
      LOG.warn("A purge is applied, but not yet on the disk", e);
    }
  }

  private void addToLog(String cause, Purge purge) {
    PurgeScope scope =
        new PurgeScope(
            purge.urls().stream().flatMap(url -> urlResolver.keysOf(url).stream()).toList(),
            purge.prefixes().stream()
                .flatMap(prefix -> urlResolver.keyPrefixesOf(prefix).stream())
                .toList(),
            purge.tags().stream().map(CacheTags::toHeaderValue).toList());
    List<PurgeScope> parts = scope.inPartsOf(MAX_RECORD_WEIGHT);
    for (int part = 0; part < parts.size(); part++) {
      purgeLog.issue(
          cause + "/" + part, purge.soft() ? PurgeMode.SOFT : PurgeMode.HARD, parts.get(part));
    }
  }
}
