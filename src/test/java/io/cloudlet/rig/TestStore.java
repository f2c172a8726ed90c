package io.cloudlet.rig;

import io.cloudlet.cluster.Member;
import io.cloudlet.discovery.Distances;
import io.cloudlet.discovery.Hints;
import io.cloudlet.discovery.Peers;
import io.cloudlet.dissemination.SiteDemand;
import io.cloudlet.dissemination.Tags;
import io.cloudlet.events.EventBus;
import io.cloudlet.pricing.Prices;
import io.cloudlet.replacement.Policies;
import io.cloudlet.store.DataFolder;
import io.cloudlet.store.Index;
import io.cloudlet.store.ObjectStore;
import io.cloudlet.store.Placement;
import io.cloudlet.store.StoreLimits;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;

/** A real store with the LRU policy, in this process. */
public record TestStore(DataFolder folder, ObjectStore store, Placement placement)
    implements AutoCloseable {
  public static TestStore open(Path root, long diskBytes) throws IOException {
    StoreLimits limits = new StoreLimits(diskBytes, 1L << 30);
    SiteDemand demand = loneDemand(limits.capacity());
    Placement placement =
        new Placement(
            Policies.available(List.of()).get("lru").configure(Map.of()).apply(demand),
            demand::requested);
    DataFolder folder = DataFolder.open(root);
    ObjectStore store =
        new ObjectStore(
            folder, new Index(placement, limits, (label, length) -> length, url -> false), limits);
    store.recover(key -> {});
    return new TestStore(folder, store, placement);
  }

  /** The view of a node that has no peers. */
  public static SiteDemand loneDemand(long capacity) {
    return new SiteDemand(
        new EventBus("site", "node", (topic, json) -> CompletableFuture.completedFuture(null)),
        capacity,
        new Prices(1, 0.1, Prices.Unit.BYTE),
        new Distances(new Peers(new Member(0, "node", "", 0), List::of, Map.of()), new Hints(0)),
        new Tags(),
        url -> false);
  }

  @Override
  public void close() throws IOException {
    folder.close();
  }
}
