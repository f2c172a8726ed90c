package io.cloudlet.core.http;

/** Whether a cached response of the right variant may be served for a request (RFC 9111, 4). */
public enum Reuse {
  SERVE,
  /** The response is stale, and must be revalidated first. */
  STALE,
  /** The response is fresh, but this request needs it revalidated first. */
  CONFIRM,
  /**
   * The response cannot be used: it may not be shared with an authorized request, or the client may
   * not accept its encoding.
   */
  NONE;

  public static Reuse of(Headers request, ResponseHead response, long now) {
    if ((request.has("authorization")
            && !CacheControl.ofResponse(response.headers()).allowsAuthorized())
        || Negotiation.isUnreadable(request, response.headers())) {
      return NONE;
    }
    CacheControl requestDirectives = CacheControl.of(request);
    long age = response.ageAt(now);
    if (age < response.lifetime()) {
      return requestForbidsReuse(request, requestDirectives, response, age)
              || RedirectTerms.needsOwnRedirect(request, response)
          ? CONFIRM
          : SERVE;
    }
    return Math.max(0, Staleness.staleFor(response, now))
                < requestDirectives.millis("max-stale").orElse(0)
            && Staleness.mayServeStale(response)
            && !requestForbidsReuse(request, requestDirectives, response, age)
        ? SERVE
        : STALE;
  }

  /** Whether the client's own directives rule out a response of this age. */
  static boolean requestForbidsReuse(
      Headers request, CacheControl requestDirectives, ResponseHead response, long age) {
    long freshFor = response.lifetime() - age;
    // A reload need not revalidate an immutable response (RFC 8246).
    boolean tooOld =
        age >= requestDirectives.millis("max-age").orElse(Long.MAX_VALUE)
            && !(freshFor > 0 && CacheControl.ofResponse(response.headers()).has("immutable"));
    return tooOld
        || requestDirectives.has("no-cache")
        || freshFor < requestDirectives.millis("min-fresh").orElse(Long.MIN_VALUE)
        || ("no-cache".equalsIgnoreCase(request.get("pragma")) && !request.has("cache-control"));
  }
}
