package io.cloudlet.proxy.peer;

import io.cloudlet.cluster.Member;
import io.vertx.core.Future;

/** The other nodes, as one event loop reaches them. No call fails. */
public interface PeerFetcher {
  /** For a node without a cluster, whose discovery never names a peer. */
  PeerFetcher NONE =
      new PeerFetcher() {
        @Override
        public Future<PeerResponse> fetch(Member peer, PeerRequest request) {
          return Future.succeededFuture(PeerResponse.None.ASK_ORIGIN);
        }

        @Override
        public Future<Void> invalidate(Member peer, String url) {
          return Future.succeededFuture();
        }
      };

  /** A peer that fails is one that has nothing. */
  Future<PeerResponse> fetch(Member peer, PeerRequest request);

  /** Has the peer drop its copies of the URL. */
  Future<Void> invalidate(Member peer, String url);
}
