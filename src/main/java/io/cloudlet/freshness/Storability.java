package io.cloudlet.freshness;

import java.util.List;
import java.util.Set;

/** Which requests the cache handles, and which replies it may keep for other users. */
public final class Storability {
  // The cache holds whole bodies only, and leaves these preconditions to the origin.
  private static final List<String> FOR_THE_ORIGIN =
      List.of("range", "if-match", "if-unmodified-since");
  private static final Set<String> SAFE_METHODS = Set.of("GET", "HEAD", "OPTIONS", "TRACE");

  private Storability() {}

  public static boolean needsOrigin(Fields request) {
    for (String name : FOR_THE_ORIGIN) {
      if (request.has(name)) {
        return true;
      }
    }
    return false;
  }

  /** Whether the reply to this GET may be stored and shared (RFC 9111, 3), and is of any use so. */
  public static boolean isStorable(Fields request, ReplyHead reply) {
    return allowsSharing(reply)
        && !CacheControl.of(request).noStore()
        && (!request.has("authorization") || CacheControl.of(reply.fields()).allowsAuthorized());
  }

  /** The part of {@link #isStorable} that depends on the reply alone. */
  public static boolean allowsSharing(ReplyHead reply) {
    Fields fields = reply.fields();
    CacheControl directives = CacheControl.of(fields);
    if (reply.status() < 200
        || reply.status() == 206
        || reply.status() == 304
        || directives.noStore()
        || directives.isPrivate()
        || fields.has("set-cookie")
        || !Variants.isSelectable(fields)) {
      return false;
    }
    boolean explicit =
        directives.maxAge().isPresent()
            || directives.sharedMaxAge().isPresent()
            || fields.has("expires");
    return (explicit || Freshness.allowsHeuristics(reply.status(), directives))
        && (reply.lifetime() > 0 || !Validators.conditionsFor(reply).lines().isEmpty());
  }

  /** Whether this exchange outdates what is stored for its URL (RFC 9111, 4.4). */
  public static boolean invalidates(String method, int status) {
    return !SAFE_METHODS.contains(method) && status >= 200 && status < 400;
  }
}
