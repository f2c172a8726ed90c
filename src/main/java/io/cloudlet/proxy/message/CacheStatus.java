package io.cloudlet.proxy.message;

/**
 * How a request was handled, in the terms of {@code Cache-Status} (RFC 9211).
 *
 * @param originStatus the origin's status for this request, or 0 if it sent none
 * @param collapsed whether the request shared another request's fetch
 */
public record CacheStatus(BodySource source, Reason reason, int originStatus, boolean collapsed) {
  public static final String HEADER = "Cache-Status";
  public static final CacheStatus HIT = of(BodySource.LOCAL, Reason.HIT);
  public static final CacheStatus REFUSED = of(BodySource.LOCAL, Reason.REFUSED);

  /** Whether the request was a hit, and if not, why it was forwarded. */
  public enum Reason {
    HIT("; hit"),
    URI_MISS("; fwd=uri-miss"),
    VARY_MISS("; fwd=vary-miss"),
    MISS("; fwd=miss"),
    STALE("; fwd=stale"),
    REQUEST("; fwd=request"),
    PARTIAL("; fwd=partial"),
    METHOD("; fwd=method"),
    BYPASS("; fwd=bypass"),
    REFUSED("");

    private final String parameter;

    Reason(String parameter) {
      this.parameter = parameter;
    }
  }

  public static CacheStatus of(Problem refusal) {
    return refusal instanceof OriginFailure ? of(BodySource.ORIGIN, Reason.MISS) : REFUSED;
  }

  public static CacheStatus of(BodySource source, Reason reason) {
    return new CacheStatus(source, reason, 0, false);
  }

  /** Combines this status of a slice manifest with the status of the first slice. */
  public CacheStatus withSlice(CacheStatus slice) {
    return new CacheStatus(
        slice.source,
        reason == Reason.HIT && slice.reason != Reason.HIT ? Reason.PARTIAL : reason,
        originStatus == 0 ? slice.originStatus : originStatus,
        slice.collapsed);
  }

  /** This node's member of the header. {@code secondsFresh} is shown for a hit. */
  public String cacheStatus(String node, long secondsFresh) {
    return cacheStatus(node, secondsFresh, false);
  }

  /** {@code unconfirmed} flags a copy that may be covered by a purge which its node has missed. */
  String cacheStatus(String node, long secondsFresh, boolean unconfirmed) {
    // A structured-field token cannot start with a digit; a string can.
    return (Character.isDigit(node.charAt(0)) ? '"' + node + '"' : node)
        + reason.parameter
        + (reason == Reason.HIT ? "; ttl=" + secondsFresh : "")
        + (originStatus == 0 ? "" : "; fwd-status=" + originStatus)
        + (collapsed ? "; collapsed" : "")
        + (unconfirmed ? "; unconfirmed" : "")
        + "; detail="
        + source.label();
  }
}
