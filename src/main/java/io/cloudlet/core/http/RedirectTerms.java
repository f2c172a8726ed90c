package io.cloudlet.core.http;

import static java.util.Objects.requireNonNullElse;

import java.util.Collections;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The caching limits imposed by the redirects that led to a response. The response is stored under
 * the URL that the client requested, so it may be served only while those redirects are fresh, and
 * only to clients that may share them. After that the redirect is requested again, and the body is
 * kept if it leads to the same target.
 *
 * <p>The end of the redirects' lifetime is written to the internal header of {@link Verification},
 * which release 0.1.0 also obeys.
 *
 * @param freshFor how long the redirects stay fresh, in milliseconds from now
 * @param vary the request headers that the redirects vary on
 */
public record RedirectTerms(
    RedirectSharing sharing, long freshFor, boolean allowsStale, List<String> vary) {
  /** The terms before the first redirect. */
  public static final RedirectTerms UNLIMITED =
      new RedirectTerms(RedirectSharing.PUBLIC, Long.MAX_VALUE, true, List.of());

  static final String HEADER = ":redirect";
  private static final String MAY_BE_STALE = " stale";
  private static final List<String> CREDENTIALS = List.of("authorization", "cookie");
  private static final List<String> LIFETIME_HEADERS =
      List.of("cache-control", "cdn-cache-control", "surrogate-control", "expires");

  /** Which clients may reuse a redirect that another client received, the widest first. */
  public enum RedirectSharing {
    PUBLIC,
    /** Only requests without credentials. */
    ANONYMOUS,
    PRIVATE,
    NO_STORE
  }

  /** Returns these terms, narrowed by one more redirect. */
  public RedirectTerms and(Headers request, ResponseHead redirect, TtlRule ttl, long now) {
    Headers headers = redirect.headers();
    CacheControl directives = CacheControl.ofResponse(headers);
    List<String> names = Variants.isSelectable(headers) ? headers.members("vary") : List.of();
    RedirectSharing own = sharingOf(request, headers, directives);
    boolean shared = own.compareTo(RedirectSharing.PRIVATE) < 0;
    // A TTL configured for the route applies to a redirect as it does to the final response.
    boolean hasRouteTtl = ttl.override() != null || ttl.fallback() != null;
    long lifetime =
        Freshness.lifetime(
            hasRouteTtl ? 200 : redirect.status(), ttl.applyTo(redirect, now).headers());
    return new RedirectTerms(
        Collections.max(List.of(sharing, own)),
        Math.min(freshFor, shared ? Math.max(0, lifetime - redirect.ageAt(now)) : 0),
        allowsStale && shared && directives.allowsStale(),
        Stream.concat(
                vary.stream(), names.stream().filter(name -> !Headers.isAmong(name, CREDENTIALS)))
            .toList());
  }

  private static RedirectSharing sharingOf(
      Headers request, Headers redirect, CacheControl directives) {
    if (directives.noStore()) {
      return RedirectSharing.NO_STORE;
    }
    if (directives.isPrivate() || redirect.has("set-cookie") || !Variants.isSelectable(redirect)) {
      return RedirectSharing.PRIVATE;
    }
    if ((directives.has("public") || directives.has("s-maxage"))
        && redirect.members("vary").stream()
            .noneMatch(name -> Headers.isAmong(name, CREDENTIALS))) {
      return RedirectSharing.PUBLIC;
    }
    return RequestCredentials.arePresent(request)
        ? RedirectSharing.PRIVATE
        : RedirectSharing.ANONYMOUS;
  }

  /** Returns the final response with these terms recorded in it and its lifetime capped. */
  public ResponseHead applyTo(ResponseHead response, long now) {
    Headers headers =
        response
            .headers()
            .replacing(Headers.of(HEADER, sharing + (allowsStale ? MAY_BE_STALE : "")));
    for (String name : vary) {
      headers = Variants.varyingOn(name, headers);
    }
    return Verification.capped(
        response.withHeaders(headers), freshFor == 0 ? 0 : response.ageAt(now) + freshFor);
  }

  private static @Nullable RedirectSharing sharingIn(ResponseHead head) {
    String value = head.headers().get(HEADER);
    return value == null ? null : RedirectSharing.valueOf(value.split(" ", 2)[0]);
  }

  /** Whether the request must get its own redirect, however fresh the stored one is. */
  static boolean needsOwnRedirect(Headers request, ResponseHead held) {
    RedirectSharing sharing = sharingIn(held);
    return sharing != null
        && sharing != RedirectSharing.PUBLIC
        && RequestCredentials.arePresent(request);
  }

  /**
   * Whether every request must first get its own redirect from the origin to be served this head.
   */
  public static boolean needsRedirectPerRequest(ResponseHead held) {
    return held.headers().has(HEADER) && Verification.longestLifetime(held.headers()) == 0;
  }

  /** Whether the head came through redirects that may be used stale if the origin fails. */
  static boolean allowStaleUseOf(ResponseHead held) {
    return requireNonNullElse(held.headers().get(HEADER), "").endsWith(MAY_BE_STALE);
  }

  /** Returns the head with the lifetime that its target gave it. A direct response is unchanged. */
  public static ResponseHead removedFrom(ResponseHead held) {
    return held.headers().has(HEADER)
        ? Verification.uncapped(held.withHeaders(held.headers().without(List.of(HEADER))))
        : held;
  }

  /**
   * Returns the head to send to clients. Their own caches must not keep it for longer than the
   * redirects allow either, nor share it more widely.
   */
  public static ResponseHead forClients(ResponseHead head) {
    RedirectSharing sharing = sharingIn(head);
    RedirectTarget target = sharing == null ? null : RedirectTarget.in(head);
    if (sharing == null || target == null) {
      return head;
    }
    Headers headers = head.headers();
    String tag = headers.get("etag");
    if (tag != null) {
      headers = headers.replacing(Headers.of("ETag", target.tagForClients(tag)));
    }
    String directives = directivesFor(sharing, head);
    return head.withHeaders(
        directives == null
            ? headers
            : headers.without(LIFETIME_HEADERS).replacing(Headers.of("Cache-Control", directives)));
  }

  /** Returns the Cache-Control value for clients, or null if the target's own is strict enough. */
  private static @Nullable String directivesFor(RedirectSharing sharing, ResponseHead head) {
    CacheControl own = CacheControl.of(head.headers());
    if (sharing == RedirectSharing.NO_STORE || own.noStore()) {
      return "no-store";
    }
    long cap = Verification.longestLifetime(head.headers());
    if (cap > head.lifetime()) {
      return null;
    }
    long seconds = Math.min(cap, own.millis("max-age").orElse(cap)) / 1000;
    return (sharing == RedirectSharing.PRIVATE || own.isPrivate() ? "private, " : "")
        + (own.has("no-transform") ? "no-transform, " : "")
        + (seconds == 0 || own.has("no-cache") ? "no-cache" : "max-age=" + seconds);
  }
}
