package io.cloudlet.discovery;

import java.util.Collection;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** A way to learn who holds a URL. Every call has a deadline. */
public sealed interface Listings permits Directory, Inquiry {
  /** Runs a {@link Claim} for this node. */
  CompletableFuture<Listing> claim(String url, String variant, Collection<Long> ignored, long now);

  /** States what this node holds. The listing that comes back says which copy is primary. */
  CompletableFuture<Listing> declare(String url, List<Row> copies, boolean keepLease);

  CompletableFuture<Listing> read(String url);

  /** Changes whenever every held URL should be declared again. */
  long layout();
}
