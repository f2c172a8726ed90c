package io.cloudlet.delivery.peer;

import io.cloudlet.cluster.Member;
import io.vertx.core.Future;

/** The other nodes, as one event loop reaches them. No call fails. */
public interface Neighbours {
  /** For a node without a cluster, whose discovery never names a peer. */
  Neighbours NONE =
      new Neighbours() {
        @Override
        public Future<PeerAnswer> fetch(Member peer, PeerAsk ask) {
          return Future.succeededFuture(PeerAnswer.None.ASK_ORIGIN);
        }

        @Override
        public Future<Void> invalidate(Member peer, String url) {
          return Future.succeededFuture();
        }
      };

  /** A peer that fails is one that has nothing. */
  Future<PeerAnswer> fetch(Member peer, PeerAsk ask);

  /** Has the peer drop its copies of the URL. */
  Future<Void> invalidate(Member peer, String url);
}
