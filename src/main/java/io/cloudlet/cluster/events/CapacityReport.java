package io.cloudlet.cluster.events;

import static java.util.Objects.requireNonNull;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Tells the site how full the sender's store is.
 *
 * @param floor what a copy must be worth to stay there; absent if its policy takes none from peers
 * @param unkept the objects that it recently fetched from the origin but had no room for
 */
public record CapacityReport(long objects, @Nullable Double floor, List<RefusedCopy> unkept) {
  public CapacityReport {
    unkept = List.copyOf(unkept);
    if (objects < 0 || objects > Integer.MAX_VALUE || (floor != null && floor < 0)) {
      throw new IllegalArgumentException("a figure is out of range");
    }
  }

  /** One object, as a policy would see it. */
  public record RefusedCopy(String url, long size, long pricedUnits) {
    public RefusedCopy {
      requireNonNull(url, "url");
      if (size < 1) {
        throw new IllegalArgumentException("a size is below 1");
      }
    }
  }
}
