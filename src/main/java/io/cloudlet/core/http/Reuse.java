package io.cloudlet.freshness;

/** What a shared reply of the right variant is good for, given a request (RFC 9111, 4). */
public enum Reuse {
  SERVE,
  /** The reply is stale: it serves only if the origin confirms it. */
  STALE,
  /** The reply is fresh, but the client wants the origin to confirm it. */
  CONFIRM,
  /**
   * The reply is not for this client: it is not shared with credentials, or is in another coding.
   */
  NONE;

  public static Reuse of(Fields request, ReplyHead reply, long now) {
    if ((request.has("authorization") && !CacheControl.ofReply(reply.fields()).allowsAuthorized())
        || Negotiation.isUnreadable(request, reply.fields())) {
      return NONE;
    }
    CacheControl asked = CacheControl.of(request);
    long age = reply.ageAt(now);
    if (age < reply.lifetime()) {
      return insists(request, asked, reply, age) || RedirectTerms.needsOwnRedirect(request, reply)
          ? CONFIRM
          : SERVE;
    }
    return Math.max(0, Staleness.staleFor(reply, now)) < asked.millis("max-stale").orElse(0)
            && Staleness.mayServeStale(reply)
            && !insists(request, asked, reply, age)
        ? SERVE
        : STALE;
  }

  /** Whether the client's own directives rule out a reply of this age. */
  static boolean insists(Fields request, CacheControl asked, ReplyHead reply, long age) {
    long freshFor = reply.lifetime() - age;
    // A reload need not ask after what will not change (RFC 8246).
    boolean tooOld =
        age >= asked.millis("max-age").orElse(Long.MAX_VALUE)
            && !(freshFor > 0 && CacheControl.ofReply(reply.fields()).has("immutable"));
    return tooOld
        || asked.has("no-cache")
        || freshFor < asked.millis("min-fresh").orElse(Long.MIN_VALUE)
        || ("no-cache".equalsIgnoreCase(request.get("pragma")) && !request.has("cache-control"));
  }
}
