package io.cloudlet.delivery.origin;

import io.cloudlet.freshness.CacheControl;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.ReplyHead;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Which redirects a route follows, and what they mean for the reply at their end. */
final class Redirects {
  static final int MAX_FOLLOWED = 5;
  private static final Set<Integer> STATUSES = Set.of(301, 302, 303, 307, 308);

  private Redirects() {}

  /** Null if the reply is for the client. */
  static @Nullable Endpoint toFollow(Route route, Endpoint answered, ReplyHead reply) {
    String location = reply.fields().get("location");
    Endpoint next =
        location == null || !STATUSES.contains(reply.status()) ? null : answered.resolve(location);
    return next != null
            && next.isAmong(route.settings().followRedirects())
            && (next.tls() || !answered.tls())
        ? next
        : null;
  }

  /** Where a redirect depended on who asked, so does what it led to. */
  static ReplyHead reachedBy(ReplyHead redirect, ReplyHead reply) {
    Fields fields = reply.fields();
    for (String name : redirect.fields().members("vary")) {
      fields = fields.appending("Vary", name);
    }
    if (CacheControl.of(redirect.fields()).isPrivate()) {
      fields = fields.without(List.of("cdn-cache-control")).appending("Cache-Control", "private");
    }
    return ReplyHead.of(reply.status(), fields, reply.length(), reply.bornAt());
  }
}
