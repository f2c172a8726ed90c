package io.cloudlet.delivery.local;

import io.cloudlet.freshness.Outline;
import io.cloudlet.store.Entry;
import io.cloudlet.store.Index;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.LongStream;

/** Finds the slices of an outline in this node's index. */
public final class Slices {
  private Slices() {}

  /** It may walk the whole index, so it is not for an event loop. */
  public static List<Entry> held(Index index, String url, Outline outline) {
    List<Entry> held = new ArrayList<>();
    // An origin may claim any length, so the walk is as long as the shorter of the two lists.
    if (outline.slices() <= index.count()) {
      LongStream.range(0, outline.slices())
          .forEach(slice -> held.addAll(index.variants(outline.urlOf(url, slice))));
    } else {
      index
          .urls()
          .forEachRemaining(
              other -> {
                if (outline.hasSlice(url, other)) {
                  held.addAll(index.variants(other));
                }
              });
    }
    return held;
  }
}
