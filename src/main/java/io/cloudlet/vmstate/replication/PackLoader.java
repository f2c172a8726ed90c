package io.cloudlet.vmstate.site;

import com.github.benmanes.caffeine.cache.AsyncCache;
import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.exchange.Traffic;
import io.cloudlet.vmstate.chunk.Hash;
import io.cloudlet.vmstate.chunk.Pack;
import io.cloudlet.vmstate.chunk.PackSource;
import io.cloudlet.vmstate.chunk.Table;
import io.cloudlet.vmstate.shelf.Extras;
import io.cloudlet.vmstate.shelf.Shelf;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;
import java.util.function.Supplier;

/**
 * Reads a pack from this node, else from a peer, else from another site. Readers of one pack share
 * one fetch. Calls block.
 */
public final class Packs implements PackSource {
  private static final Duration TIME_TO_REAPPEAR = Duration.ofSeconds(5);
  private static final Duration IN_MEMORY = Duration.ofSeconds(5);
  private static final int HEAP_PER_CHUNK = 120;
  private static final int FETCHES_AHEAD = 8;

  private final Semaphore fetchesAhead = new Semaphore(FETCHES_AHEAD);
  private final Shelf shelf;
  private final Extras extras;
  private final Shelves shelves;
  private final Traffic traffic;
  private final AsyncCache<Hash, Pack> recent;
  private final Cache<Hash, Table> tables;

  public Packs(Shelf shelf, Extras extras, Shelves shelves, Traffic traffic, long heapBytes) {
    this.shelf = shelf;
    this.extras = extras;
    this.shelves = shelves;
    this.traffic = traffic;
    recent =
        Caffeine.newBuilder()
            .executor(Runnable::run)
            .expireAfterWrite(IN_MEMORY)
            .maximumWeight(heapBytes / 4 * 3)
            .<Hash, Pack>weigher((id, pack) -> pack.bytes().length + weightOf(pack.table()))
            .buildAsync();
    tables =
        Caffeine.newBuilder()
            .executor(Runnable::run)
            .maximumWeight(heapBytes / 4)
            .<Hash, Table>weigher((id, table) -> weightOf(table))
            .build();
  }

  private static int weightOf(Table table) {
    return (2 + table.chunks().size()) * HEAP_PER_CHUNK;
  }

  @Override
  public Pack get(Hash id) {
    return once(id, () -> persist(id, () -> inSite(id)));
  }

  @Override
  public Table tableOf(Hash id) {
    Table table = tables.getIfPresent(id);
    if (table == null) {
      table = shelf.tableOf(id).or(() -> shelves.tableOfAPeer(id)).orElseGet(() -> get(id).table());
      tables.put(id, table);
    }
    return table;
  }

  /** For upkeep, whose reads are no client's demand. */
  public PackSource quietly() {
    return id ->
        persist(
            id,
            () -> shelf.get(id).or(() -> extras.pack(id, false)).or(() -> shelves.packOfAPeer(id)));
  }

  /** For a state that another site keeps. */
  public PackSource orElse(PackSource otherSite, Executor workers) {
    return new PackSource() {
      @Override
      public Pack get(Hash id) {
        return once(
            id,
            () ->
                here(id)
                    .or(() -> ofAPeer(id, Extras.OF_ANOTHER_SITE))
                    .orElseGet(
                        () -> {
                          Pack pack = otherSite.get(id);
                          extras.offer(Extras.OF_ANOTHER_SITE + id, pack.bytes());
                          return pack;
                        }));
      }

      @Override
      public boolean expect(Hash id) {
        if (isOnThisNode(id) || recent.asMap().containsKey(id) || !fetchesAhead.tryAcquire()) {
          return false;
        }
        // A failure is for the reader to find.
        var unused =
            CompletableFuture.runAsync(() -> get(id), workers)
                .whenComplete((done, failure) -> fetchesAhead.release());
        return true;
      }
    };
  }

  public boolean isOnThisNode(Hash id) {
    return shelf.has(id) || extras.has(id);
  }

  private Optional<Pack> inSite(Hash id) {
    return here(id).or(() -> ofAPeer(id, Extras.OF_A_PEER));
  }

  private Optional<Pack> here(Hash id) {
    Optional<Pack> pack = shelf.get(id).or(() -> extras.pack(id, true));
    pack.ifPresent(found -> traffic.general().addLocalBytes(found.bytes().length));
    return pack;
  }

  private Optional<Pack> ofAPeer(Hash id, String kind) {
    Optional<Pack> pack =
        shelves.packOfAPeer(
            id,
            (peer, found) ->
                traffic.general().takenFrom(peer.name()).transfer().accept(found.bytes().length));
    pack.ifPresent(found -> extras.offer(kind + id, found.bytes()));
    return pack;
  }

  private static Pack persist(Hash id, Supplier<Optional<Pack>> search) {
    Patience patience = new Patience(TIME_TO_REAPPEAR);
    do {
      Optional<Pack> pack = search.get();
      if (pack.isPresent()) {
        return pack.get();
      }
    } while (patience.allowsAnotherTry());
    throw new Problem(503, "No node that answers has a sound copy of the pack " + id + ".");
  }

  // A failed fetch is cancelled, since the cache would log any other failure with its stack.
  private Pack once(Hash id, Supplier<Pack> fetch) {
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
