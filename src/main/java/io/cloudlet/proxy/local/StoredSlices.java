package io.cloudlet.proxy.local;

import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.store.IndexEntry;
import io.cloudlet.store.ObjectIndex;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.LongStream;

/** Finds the slices of a slice manifest in this node's index. */
public final class StoredSlices {
  private StoredSlices() {}

  /** Returns the stored slices. It may scan the whole index, so do not call it on an event loop. */
  public static List<IndexEntry> held(ObjectIndex index, String url, SliceManifest manifest) {
    List<IndexEntry> held = new ArrayList<>();
    // An origin may claim any length, so scan the manifest's slices or the index, whichever is
    // fewer.
    if (manifest.slices() <= index.count()) {
      LongStream.range(0, manifest.slices())
          .forEach(slice -> held.addAll(index.variants(manifest.urlOf(url, slice))));
    } else {
      index
          .urls()
          .forEachRemaining(
              other -> {
                if (manifest.hasSlice(url, other)) {
                  held.addAll(index.variants(other));
                }
              });
    }
    return held;
  }
}
