package io.cloudlet.vmstate.replication;

import com.github.benmanes.caffeine.cache.AsyncCache;
import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.message.TrafficStats;
import io.cloudlet.vmstate.chunk.Pack;
import io.cloudlet.vmstate.chunk.PackSource;
import io.cloudlet.vmstate.chunk.PackTable;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.packstore.CachedPacks;
import io.cloudlet.vmstate.packstore.PackStore;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;
import java.util.function.Supplier;

/**
 * Reads a pack from this node, else from a peer, else from another site. Concurrent readers of one
 * pack share one fetch. Any thread that may block can call it.
 */
public final class PackLoader implements PackSource {
  private static final Duration RETRY_TIMEOUT = Duration.ofSeconds(5);
  private static final Duration MEMORY_LIFETIME = Duration.ofSeconds(5);
  private static final int HEAP_PER_CHUNK = 120;
  private static final int FETCHES_AHEAD = 8;

  private final Semaphore fetchesAhead = new Semaphore(FETCHES_AHEAD);
  private final PackStore packStore;
  private final CachedPacks cachedPacks;
  private final SitePackStores packStores;
  private final TrafficStats traffic;
  private final AsyncCache<Sha256, Pack> recent;
  private final Cache<Sha256, PackTable> tables;

  public PackLoader(
      PackStore packStore,
      CachedPacks cachedPacks,
      SitePackStores packStores,
      TrafficStats traffic,
      long heapBytes) {
    this.packStore = packStore;
    this.cachedPacks = cachedPacks;
    this.packStores = packStores;
    this.traffic = traffic;
    recent =
        Caffeine.newBuilder()
            .executor(Runnable::run)
            .expireAfterWrite(MEMORY_LIFETIME)
            .maximumWeight(heapBytes / 4 * 3)
            .<Sha256, Pack>weigher((id, pack) -> pack.bytes().length + weightOf(pack.table()))
            .buildAsync();
    tables =
        Caffeine.newBuilder()
            .executor(Runnable::run)
            .maximumWeight(heapBytes / 4)
            .<Sha256, PackTable>weigher((id, table) -> weightOf(table))
            .build();
  }

  private static int weightOf(PackTable table) {
    return (2 + table.chunks().size()) * HEAP_PER_CHUNK;
  }

  @Override
  public Pack get(Sha256 id) {
    return loadShared(id, () -> loadWithRetries(id, () -> fromSite(id)));
  }

  @Override
  public PackTable tableOf(Sha256 id) {
    PackTable table = tables.getIfPresent(id);
    if (table == null) {
      table =
          packStore
              .tableOf(id)
              .or(() -> packStores.tableFromPeer(id))
              .orElseGet(() -> get(id).table());
      tables.put(id, table);
    }
    return table;
  }

  /** Returns a source for internal reads, which do not count as demand and are not cached. */
  public PackSource forInternalReads() {
    return id ->
        loadWithRetries(
            id,
            () ->
                packStore
                    .get(id)
                    .or(() -> cachedPacks.pack(id, false))
                    .or(() -> packStores.packFromPeer(id)));
  }

  /**
   * Returns a source for another site's state, which asks that site for the packs that this one
   * lacks.
   */
  public PackSource orElse(PackSource otherSite, Executor workers) {
    return new PackSource() {
      @Override
      public Pack get(Sha256 id) {
        return loadShared(
            id,
            () ->
                fromThisNode(id)
                    .or(() -> fromPeer(id, CachedPacks.REMOTE_SITE_PREFIX))
                    .orElseGet(
                        () -> {
                          Pack pack = otherSite.get(id);
                          cachedPacks.offer(CachedPacks.REMOTE_SITE_PREFIX + id, pack.bytes());
                          return pack;
                        }));
      }

      @Override
      public boolean prefetch(Sha256 id) {
        if (isOnThisNode(id) || recent.asMap().containsKey(id) || !fetchesAhead.tryAcquire()) {
          return false;
        }
        // A failure is ignored here, since the reader will fetch the pack again.
        var unused =
            CompletableFuture.runAsync(() -> get(id), workers)
                .whenComplete((done, failure) -> fetchesAhead.release());
        return true;
      }
    };
  }

  public boolean isOnThisNode(Sha256 id) {
    return packStore.has(id) || cachedPacks.has(id);
  }

  private Optional<Pack> fromSite(Sha256 id) {
    return fromThisNode(id).or(() -> fromPeer(id, CachedPacks.PEER_PREFIX));
  }

  private Optional<Pack> fromThisNode(Sha256 id) {
    Optional<Pack> pack = packStore.get(id).or(() -> cachedPacks.pack(id, true));
    pack.ifPresent(found -> traffic.general().addLocalBytes(found.bytes().length));
    return pack;
  }

  private Optional<Pack> fromPeer(Sha256 id, String urlPrefix) {
    Optional<Pack> pack =
        packStores.packFromPeer(
            id,
            (peer, found) ->
                traffic.general().takenFrom(peer.name()).transfer().accept(found.bytes().length));
    pack.ifPresent(found -> cachedPacks.offer(urlPrefix + id, found.bytes()));
    return pack;
  }

  private static Pack loadWithRetries(Sha256 id, Supplier<Optional<Pack>> search) {
    Backoff backoff = new Backoff(RETRY_TIMEOUT);
    do {
      Optional<Pack> pack = search.get();
      if (pack.isPresent()) {
        return pack.get();
      }
    } while (backoff.allowsAnotherTry());
    throw new Problem(503, "No node that answers has a sound copy of the pack " + id + ".");
  }

  // A failed fetch is cancelled, since the cache would log any other failure with its stack.
  private Pack loadShared(Sha256 id, Supplier<Pack> fetch) {
    CompletableFuture<Pack> mine = new CompletableFuture<>();
    CompletableFuture<Pack> earlier = recent.asMap().putIfAbsent(id, mine);
    if (earlier != null) {
      return earlier.handle((pack, failure) -> Optional.ofNullable(pack)).join().orElseGet(fetch);
    }
    try {
      Pack pack = fetch.get();
      mine.complete(pack);
      return pack;
    } finally {
      mine.cancel(false);
    }
  }
}
