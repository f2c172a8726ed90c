package io.cloudlet.delivery;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.exchange.Source;
import io.cloudlet.freshness.Outline;
import io.cloudlet.freshness.RedirectTarget;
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

  /**
   * Closes it for a newer response, and frees the slices of its version. Those behind a redirect
   * stay if the redirect now leads elsewhere: other users may still be led to them.
   */
  void giveWayTo(ReplyHead newer, Lane lane, Ask ask) {
    Outline older = Outline.in(head());
    if (older != null
        && !older.equals(Outline.in(newer))
        && (RedirectTarget.in(head()) == null || RedirectTarget.isSame(newer, head()))) {
      lane.copies().removeSlices(ask.url(), older);
    }
    reply.close();
  }

  static void close(@Nullable Candidate candidate) {
    if (candidate != null) {
      candidate.reply.close();
    }
  }
}
