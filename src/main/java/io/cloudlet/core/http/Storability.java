package io.cloudlet.freshness;

import java.util.List;
import java.util.Set;

/** Which requests the cache handles, and which replies it may keep for other users. */
public final class Storability {
  // These preconditions are for the origin alone to judge (RFC 9111, 4.3.2).
  private static final List<String> FOR_THE_ORIGIN = List.of("if-match", "if-unmodified-since");
  // Parts and confirmations are no replies of their own; the rest concern one client (RFC 6585).
  private static final Set<Integer> NEVER_STORED = Set.of(206, 304, 412, 416, 428, 429, 431, 511);
  private static final Set<Integer> UNDERSTOOD =
      Set.of(
          200, 203, 204, 300, 301, 302, 303, 307, 308, 400, 403, 404, 405, 410, 414, 451, 500, 501,
          502, 503, 504);
  private static final Set<String> SAFE_METHODS =
      Set.of("GET", "HEAD", "OPTIONS", "TRACE", "QUERY", "PROPFIND", "REPORT", "SEARCH");

  private static final String UNSHARED_NOTE = ":unshared";

  private Storability() {}

  /** Undoes {@link #unshared}. */
  public static ReplyHead shareable(ReplyHead reply) {
    return reply.withFields(reply.fields().without(List.of(UNSHARED_NOTE)));
  }

  /** Marks a reply that is for its own request alone, whatever its headers allow. */
  public static ReplyHead unshared(ReplyHead reply) {
    return reply.withFields(reply.fields().replacing(Fields.of(UNSHARED_NOTE, "")));
  }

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
        && !reply.fields().has(UNSHARED_NOTE)
        && !CacheControl.of(request).noStore()
        && (!request.has("authorization")
            || CacheControl.ofReply(reply.fields()).allowsAuthorized());
  }

  /** The part of {@link #isStorable} that depends on the reply alone. */
  public static boolean allowsSharing(ReplyHead reply) {
    Fields fields = reply.fields();
    CacheControl directives = CacheControl.ofReply(fields);
    boolean forbidden =
        directives.has("must-understand")
            ? !UNDERSTOOD.contains(reply.status())
            : directives.noStore();
    if (forbidden
        || NEVER_STORED.contains(reply.status())
        || directives.isPrivate()
        || fields.has("set-cookie")
        || fields.has("set-cookie2")
        || !Variants.isSelectable(fields)) {
      return false;
    }
    return (Freshness.isExplicit(fields, directives)
            || Freshness.allowsHeuristics(reply.status(), directives))
        && (reply.lifetime() > 0
            || RedirectTerms.removedFrom(reply).lifetime() > 0
            || fields.has(Purged.NOTE)
            || fields.has(Verification.VERSION_NOTE)
            || directives.has("stale-while-revalidate")
            || directives.has("stale-if-error")
            || !Validators.conditionsFor(reply).lines().isEmpty());
  }

  /** Whether this exchange outdates what is stored for its URL (RFC 9111, 4.4). */
  public static boolean invalidates(String method, int status) {
    return !SAFE_METHODS.contains(method) && status >= 200 && status < 400;
  }
}
