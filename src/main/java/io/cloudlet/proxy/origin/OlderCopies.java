package io.cloudlet.proxy.origin;

import io.cloudlet.config.CacheRules;
import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.RedirectTarget;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.SliceManifest;

/**
 * Finds the stored responses that are older than a rule of their route, and must be revalidated
 * before they serve.
 */
public final class OlderCopies {
  private OlderCopies() {}

  /**
   * Whether the response may be meant for other requests than those that select it. Release 0.1.0
   * kept no record of who may follow a redirect, and a copy may be older than its route's {@code
   * key-headers}.
   */
  public static boolean mayBeForOthers(Route route, String url, ResponseHead head) {
    if (CacheKeys.isShared(url) || !url.equals(SliceManifest.wholeUrlOf(url))) {
      return false;
    }
    CacheRules rules = route.rulesOf(url);
    return (!rules.followRedirects().isEmpty() && RedirectTarget.isUnknownIn(head))
        || !rules.headers().keyed().stream()
            .allMatch(name -> Headers.isAmong(name, head.headers().members("vary")));
  }

  /** Whether the response was stored before the route had its period of verification. */
  public static boolean lacksVerification(Route route, String url, ResponseHead head) {
    return !CacheKeys.isShared(url) && !route.rulesOf(url).verification().isAppliedTo(head);
  }
}
