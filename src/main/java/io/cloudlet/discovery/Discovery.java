package io.cloudlet.discovery;

import io.cloudlet.cluster.Member;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** Finds the peers that can serve an object. Its answers never fail: at worst they name no one. */
public interface Discovery {
  /** For a node that has no cluster. */
  Discovery ALONE =
      new Discovery() {
        @Override
        public CompletableFuture<PeerCandidates> locate(
            String url, UnaryOperator<String> variantLike, Set<Member> tried) {
          return CompletableFuture.completedFuture(PeerCandidates.NONE);
        }

        @Override
        public CompletableFuture<List<Member>> otherHolders(
            String url, Predicate<String> ofVariant) {
          return CompletableFuture.completedFuture(List.of());
        }

        @Override
        public @Nullable Member announcedHolder(String url, UnaryOperator<String> variantLike) {
          return null;
        }

        @Override
        public void review(String url) {}

        @Override
        public boolean listsAllHeldHere() {
          return true;
        }
      };

  /**
   * Names the peers to ask. If none has a fresh copy or a lease, this node now has the lease, and
   * must call {@link #review} when its fetch is over.
   *
   * @param variantLike gives the request's variant, among those that vary like the one passed
   */
  CompletableFuture<PeerCandidates> locate(
      String url, UnaryOperator<String> variantLike, Set<Member> tried);

  /**
   * A peer that has announced a fresh copy and is as near as any, or null. It asks no one, and may
   * be out of date.
   */
  @Nullable Member announcedHolder(String url, UnaryOperator<String> variantLike);

  /** The peers that hold or are fetching the URL in a variant that passes the test. */
  CompletableFuture<List<Member>> otherHolders(String url, Predicate<String> ofVariant);

  /** Soon brings the directory in line with what this node holds and fetches of the URL. */
  void review(String url);

  /** False while this node is still telling the directory what it holds. */
  boolean listsAllHeldHere();
}
