package io.cloudlet.discovery;

import java.util.Collection;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/**
 * Looks up and updates who holds a URL, in the directory or by querying peers. No call blocks, and
 * every call has a deadline.
 */
public sealed interface HolderLookup permits Directory, QueryDiscovery {
  /** Runs a {@link LeaseClaim} for this node. */
  CompletableFuture<DirectoryEntry> claim(
      String url, String variant, Collection<Long> ignored, long now);

  /** Declares this node's copies of the URL. The returned entry says which copy is primary. */
  CompletableFuture<DirectoryEntry> declare(String url, List<HolderRow> copies, boolean keepLease);

  CompletableFuture<DirectoryEntry> read(String url);

  /** Changes whenever every held URL should be declared again. */
  long layout();
}
