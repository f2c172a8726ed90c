package io.cloudlet.freshness;

/** What a shared reply of the right variant is good for, given a request (RFC 9111, 4). */
public enum Reuse {
  SERVE,
  /** The reply is stale: it serves only if the origin confirms it. */
  STALE,
  /** The reply is fresh, but the client wants the origin to confirm it. */
  CONFIRM,
  /** The client has credentials, and the origin did not say that such clients share this reply. */
  NONE;

  public static Reuse of(Fields request, ReplyHead reply, long now) {
    if (request.has("authorization") && !CacheControl.of(reply.fields()).allowsAuthorized()) {
      return NONE;
    }
    long age = reply.ageAt(now);
    if (age >= reply.lifetime()) {
      return STALE;
    }
    CacheControl asked = CacheControl.of(request);
    boolean tooOld = asked.maxAge().isPresent() && age >= asked.maxAge().getAsLong() * 1000;
    boolean pragma =
        "no-cache".equalsIgnoreCase(request.get("pragma")) && !request.has("cache-control");
    return asked.noCache() || tooOld || pragma ? CONFIRM : SERVE;
  }
}
