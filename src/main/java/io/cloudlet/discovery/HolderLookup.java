package io.cloudlet.discovery;

import java.util.Collection;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** A way to learn who holds a URL. Every call has a deadline. */
public sealed interface HolderLookup permits Directory, QueryDiscovery {
  /** Runs a {@link LeaseClaim} for this node. */
  CompletableFuture<DirectoryEntry> claim(
      String url, String variant, Collection<Long> ignored, long now);

  /** States what this node holds. The listing that comes back says which copy is primary. */
  CompletableFuture<DirectoryEntry> declare(String url, List<HolderRow> copies, boolean keepLease);

  CompletableFuture<DirectoryEntry> read(String url);

  /** Changes whenever every held URL should be declared again. */
  long layout();
}
