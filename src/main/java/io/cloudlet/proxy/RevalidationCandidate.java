package io.cloudlet.proxy;

import io.cloudlet.core.http.RedirectTarget;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.proxy.message.BodySource;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.store.IndexEntry;
import org.jspecify.annotations.Nullable;

/**
 * A copy that will serve if the origin, or a peer with a fresher head, vouches for it.
 *
 * @param entry set if the copy is in this node's store
 */
record RevalidationCandidate(Response response, BodySource source, @Nullable IndexEntry entry) {
  ResponseHead head() {
    return response.head();
  }

  /**
   * Closes it for a newer response, and frees the slices of its version. Those behind a redirect
   * stay if the redirect now leads elsewhere: other users may still be led to them.
   */
  void giveWayTo(ResponseHead newer, EventLoopContext context, CacheRequest request) {
    SliceManifest older = SliceManifest.in(head());
    if (older != null
        && !older.equals(SliceManifest.in(newer))
        && (RedirectTarget.in(head()) == null || RedirectTarget.isSame(newer, head()))) {
      context.copies().removeSlices(request.url(), older);
    }
    response.close();
  }

  static void close(@Nullable RevalidationCandidate candidate) {
    if (candidate != null) {
      candidate.response.close();
    }
  }
}
