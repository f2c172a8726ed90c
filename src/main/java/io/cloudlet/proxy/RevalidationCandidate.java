package io.cloudlet.proxy;

import io.cloudlet.core.http.RedirectTarget;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.RouteMarks;
import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.proxy.message.BodySource;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.store.IndexEntry;
import org.jspecify.annotations.Nullable;

/**
 * An open cached copy that may be served once the origin, or a peer with a fresher head, confirms
 * it. Its owner must serve it or close it.
 *
 * @param entry set if the copy is in this node's store
 */
record RevalidationCandidate(Response response, BodySource source, @Nullable IndexEntry entry) {
  ResponseHead head() {
    return response.head();
  }

  /**
   * Whether a peer's stale copy is worth a look. An index that is revalidated on every use is
   * always stale, and each node would otherwise download each new version for itself.
   */
  boolean looksForNewer() {
    return RouteMarks.overridesStale(head());
  }

  /**
   * Closes the copy because a newer response replaces it, and removes the slices of its version.
   * The slices stay if a redirect now leads elsewhere, because other users may still be redirected
   * to them.
   */
  void supersedeWith(ResponseHead newer, EventLoopContext context, CacheRequest request) {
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
