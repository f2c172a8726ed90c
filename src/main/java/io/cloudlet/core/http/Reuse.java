package io.cloudlet.core.http;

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

  public static Reuse of(Headers request, ResponseHead response, long now) {
    if ((request.has("authorization")
            && !CacheControl.ofReply(response.headers()).allowsAuthorized())
        || Negotiation.isUnreadable(request, response.headers())) {
      return NONE;
    }
    CacheControl asked = CacheControl.of(request);
    long age = response.ageAt(now);
    if (age < response.lifetime()) {
      return insists(request, asked, response, age)
              || RedirectTerms.needsOwnRedirect(request, response)
          ? CONFIRM
          : SERVE;
    }
    return Math.max(0, Staleness.staleFor(response, now)) < asked.millis("max-stale").orElse(0)
            && Staleness.mayServeStale(response)
            && !insists(request, asked, response, age)
        ? SERVE
        : STALE;
  }

  /** Whether the client's own directives rule out a reply of this age. */
  static boolean insists(Headers request, CacheControl asked, ResponseHead response, long age) {
    long freshFor = response.lifetime() - age;
    // A reload need not ask after what will not change (RFC 8246).
    boolean tooOld =
        age >= asked.millis("max-age").orElse(Long.MAX_VALUE)
            && !(freshFor > 0 && CacheControl.ofReply(response.headers()).has("immutable"));
    return tooOld
        || asked.has("no-cache")
        || freshFor < asked.millis("min-fresh").orElse(Long.MIN_VALUE)
        || ("no-cache".equalsIgnoreCase(request.get("pragma")) && !request.has("cache-control"));
  }
}
