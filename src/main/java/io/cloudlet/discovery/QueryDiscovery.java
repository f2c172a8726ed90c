package io.cloudlet.discovery;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.github.benmanes.caffeine.cache.Expiry;
import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.PeerRpc;
import io.cloudlet.cluster.RpcType;
import io.cloudlet.cluster.events.HoldingsEvent;
import java.time.Duration;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.BiFunction;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Finds holders without a directory, by querying the peers whose signature or announcements say
 * that they may hold a URL.
 *
 * <p>A signature cannot show a fetch that began a moment ago. So each URL also has a <i>home</i>
 * node, which keeps a directory entry for it while a fetch runs and for a few seconds afterwards.
 * That collapses the site's concurrent misses into one fetch.
 */
public final class QueryDiscovery implements HolderLookup {
  private static final Duration LIMIT = Duration.ofSeconds(3);
  private static final RpcType<Query, QueryResult> QUERY =
      new RpcType<>("query", Query.class, QueryResult.class, LIMIT);
  private static final Duration MAX_LEASE = Duration.ofMinutes(10);
  private static final Duration UNTIL_ANNOUNCED = Duration.ofSeconds(3);
  private static final int MAX_CHARS = 4 * 1024 * 1024;
  private static final int CHARS_AROUND_A_URL = 256;

  /** Only the URL's home gets a claim or a declaration. */
  record Query(String url, @Nullable LeaseClaim claim, @Nullable HoldingsUpdate declare) {}

  /** A node's own copies of the URL, and the rows that it keeps as the URL's home. */
  record QueryResult(long member, List<HoldingsEvent.HeldCopy> copies, List<HolderRow> kept) {}

  private final PeerRpc rpc;
  private final Peers peers;
  private final LocalHoldings holdings;
  private final CacheSignatures signatures;
  private final AnnouncedHolders announced;
  private final Cache<String, DirectoryEntry> homeEntries =
      Caffeine.newBuilder()
          .maximumWeight(MAX_CHARS)
          .<String, DirectoryEntry>weigher((url, entry) -> url.length() + CHARS_AROUND_A_URL)
          .expireAfter(
              Expiry.<String, DirectoryEntry>writing(
                  (url, entry) ->
                      entry.rows().stream().anyMatch(HolderRow::lease)
                          ? MAX_LEASE
                          : UNTIL_ANNOUNCED))
          .build();
  private final Cache<String, Boolean> claimed =
      Caffeine.newBuilder()
          .maximumWeight(MAX_CHARS)
          .<String, Boolean>weigher((url, any) -> url.length() + CHARS_AROUND_A_URL)
          .build();
  private final LongAdder sent = new LongAdder();

  public QueryDiscovery(
      PeerRpc rpc,
      Peers peers,
      LocalHoldings holdings,
      CacheSignatures signatures,
      AnnouncedHolders announced) {
    this.rpc = rpc;
    this.peers = peers;
    this.holdings = holdings;
    this.signatures = signatures;
    this.announced = announced;
    rpc.handle(QUERY, query -> CompletableFuture.completedFuture(handleQuery(query)));
  }

  private QueryResult handleQuery(Query query) {
    BiFunction<String, @Nullable DirectoryEntry, @Nullable DirectoryEntry> change =
        query.claim() != null ? query.claim() : query.declare();
    DirectoryEntry entry =
        change == null
            ? homeEntries.getIfPresent(query.url())
            : homeEntries.asMap().compute(query.url(), change);
    return new QueryResult(
        peers.self().id(), holdings.of(query.url()), entry == null ? List.of() : entry.rows());
  }

  @Override
  public CompletableFuture<DirectoryEntry> claim(
      String url, String variant, Collection<Long> ignored, long now) {
    claimed.put(url, true);
    LeaseClaim claim =
        new LeaseClaim(peers.self().id(), variant, peers.memberIds(), List.copyOf(ignored), now);
    return withHome(new Query(url, claim, null));
  }

  @Override
  public CompletableFuture<DirectoryEntry> read(String url) {
    return withHome(new Query(url, null, null));
  }

  private CompletableFuture<DirectoryEntry> withHome(Query query) {
    Member home = homeOf(query.url());
    return send(home, query)
        .thenCombine(
            queryLikelyHolders(query.url(), member -> !member.equals(home), List.of()),
            (atHome, others) ->
                new DirectoryEntry(
                    Stream.concat(
                            rowsOf(Stream.concat(Stream.of(atHome), others.stream())).stream(),
                            atHome.kept().stream())
                        .toList()));
  }

  @Override
  public CompletableFuture<DirectoryEntry> declare(
      String url, List<HolderRow> copies, boolean keepLease) {
    boolean tellsHome =
        (keepLease ? claimed.getIfPresent(url) : claimed.asMap().remove(url)) != null;
    CompletableFuture<List<HolderRow>> recent =
        tellsHome
            ? send(
                    homeOf(url),
                    new Query(
                        url,
                        null,
                        new HoldingsUpdate(
                            peers.self().id(), copies, keepLease, peers.memberIds())))
                .thenApply(QueryResult::kept)
            : CompletableFuture.completedFuture(List.of());
    return recent
        .thenCompose(rows -> queryLikelyHolders(url, member -> !copies.isEmpty(), rows))
        .thenApply(
            others ->
                new DirectoryEntry(
                    rowsOf(
                        Stream.concat(
                            Stream.of(handleQuery(new Query(url, null, null))), others.stream()))));
  }

  /**
   * Queries those of the given members that may hold the URL, and returns their copies. Never
   * fails.
   */
  CompletableFuture<List<HolderRow>> copiesAmong(String url, Predicate<Member> members) {
    return queryLikelyHolders(url, members, List.of()).thenApply(found -> rowsOf(found.stream()));
  }

  private CompletableFuture<List<QueryResult>> queryLikelyHolders(
      String url, Predicate<Member> among, List<HolderRow> recent) {
    Predicate<Member> likely =
        announced
            .namesAsHolder(url)
            .or(signatures.mayHold(url))
            .or(member -> recent.stream().anyMatch(row -> row.member() == member.id()));
    List<CompletableFuture<QueryResult>> results =
        peers.others().stream()
            .filter(among.and(likely))
            .map(member -> send(member, new Query(url, null, null)))
            .toList();
    return CompletableFuture.allOf(results.toArray(CompletableFuture<?>[]::new))
        .thenApply(all -> results.stream().map(CompletableFuture::join).toList());
  }

  private CompletableFuture<QueryResult> send(Member member, Query query) {
    QueryResult nothing = new QueryResult(member.id(), List.of(), List.of());
    if (member.equals(peers.self())) {
      return CompletableFuture.completedFuture(handleQuery(query));
    }
    if (peers.isSuspect(member) || !peers.hasResponded(member)) {
      return CompletableFuture.completedFuture(nothing);
    }
    sent.increment();
    return rpc.call(member, QUERY, query).exceptionally(failure -> nothing);
  }

  // Every holder computes the same order: an existing primary first, and then by member id.
  private static List<HolderRow> rowsOf(Stream<QueryResult> results) {
    return results
        .flatMap(
            found ->
                found.copies().stream()
                    .map(
                        copy ->
                            Map.entry(
                                copy.primary(),
                                new HolderRow(
                                    found.member(), false, copy.variant(), copy.expiresAt()))))
        .sorted(
            Comparator.<Map.Entry<Boolean, HolderRow>, Boolean>comparing(copy -> !copy.getKey())
                .thenComparingLong(copy -> copy.getValue().member()))
        .map(Map.Entry::getValue)
        .toList();
  }

  private Member homeOf(String url) {
    return Collections.min(peers.members(), Member.rankFor(url));
  }

  // Roles can be decided only with peers that respond, so the value changes with that set.
  @Override
  public long layout() {
    return peers.others().stream().filter(peers::hasResponded).mapToLong(Member::id).sum();
  }

  /** How many queries this node has sent to peers. */
  public long sent() {
    return sent.sum();
  }
}
