package io.cloudlet.delivery;

import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.exchange.Source;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.store.Entry;
import org.jspecify.annotations.Nullable;

/**
 * A copy that will serve if the origin, or a peer with a fresher head, vouches for it.
 *
 * @param entry set if the copy is in this node's store
 */
record Candidate(Reply reply, Source source, @Nullable Entry entry) {
  ReplyHead head() {
    return reply.head();
  }

  static void close(@Nullable Candidate candidate) {
    if (candidate != null) {
      candidate.reply.close();
    }
  }
}
