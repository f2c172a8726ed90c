package io.cloudlet.proxy.origin;

import io.cloudlet.config.CacheRules;
import io.cloudlet.config.HeaderRules;
import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.RouteMarks;
import io.cloudlet.core.http.Variants;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Applies a route's rules to the heads that an origin sends, before the storing rules see them.
 *
 * @param personal whether the request had a client's credentials. The origin's word on who may have
 *     the response then stands, whatever the route says.
 * @param isPreset whether the route is a preset, whose immutable files are never web pages
 */
record ResponseRules(CacheRules rules, boolean personal, boolean isPreset) {
  private static final List<String> SHARING_HEADERS =
      List.of(
          "cache-control", "cdn-cache-control", "surrogate-control", "expires", "pragma", "vary");
  private static final Set<Integer> WITH_THE_FILE = Set.of(200, 206, 304);

  private Headers withoutDropped(Headers headers) {
    List<String> dropped = rules.headers().dropped();
    return dropped.isEmpty()
        ? headers
        : headers.withoutAny(
            name ->
                HeaderRules.fits(name, dropped)
                    && !(personal && Headers.isAmong(name, SHARING_HEADERS)));
  }

  /**
   * Returns a redirect as it counts for sharing. What an anonymous request gets is public, and the
   * redirect is private only because its signature expires.
   */
  ResponseHead ofRedirect(ResponseHead redirect) {
    Headers headers = withoutDropped(redirect.headers());
    return redirect.withHeaders(
        rules.anonymousFirst() && !personal
            ? headers.without(SHARING_HEADERS).without(List.of("set-cookie"))
            : headers);
  }

  /** Returns the headers that a followed redirect hands on to the response. */
  Headers handedOnBy(ResponseHead redirect) {
    return redirect
        .headers()
        .withoutAny(name -> !HeaderRules.fits(name, rules.headers().fromRedirects()));
  }

  /** Returns the head to store. {@code held} is the response that a 304 would confirm. */
  ResponseHead applyTo(
      ResponseHead head,
      @Nullable ResponseHead held,
      boolean redirected,
      long now,
      long requestedAt) {
    Headers headers = Variants.varyingOnCoding(withoutDropped(head.headers()));
    // Further names are added to Vary below, and must extend the cached Vary instead of replacing
    // it.
    if (head.status() == 304 && held != null && !headers.has("vary")) {
      headers = headers.replacing(held.headers().only(List.of("vary")));
    }
    for (String name : rules.headers().keyed()) {
      headers = Variants.varyingOn(name, headers);
    }
    ResponseHead kept =
        rules.headers().dropped().isEmpty()
            ? head.withHeaders(headers)
            : ResponseHead.of(head.status(), headers, head.length(), head.bornAt());
    if (isImmutable(kept, redirected)) {
      return RouteMarks.immutable(kept, now);
    }
    ResponseHead timed = rules.ttl().applyTo(kept, now);
    // A preset's lifetime is for what anyone gets, and would share what a cookie has opened.
    if (personal && isPreset) {
      return rules.verification().applyTo(kept, requestedAt);
    }
    if (rules.notFoundTtl() != null && !personal) {
      timed = RouteMarks.withNotFoundTtl(timed, rules.notFoundTtl(), now);
    }
    return rules
        .verification()
        .applyTo(
            rules.overridesStale() && !personal ? RouteMarks.overridingStale(timed) : timed,
            requestedAt);
  }

  private boolean isImmutable(ResponseHead head, boolean redirected) {
    // A captive portal or a login form would otherwise stand for the file for good.
    boolean isPage = (redirected || isPreset) && head.isPage();
    return rules.immutable()
        && WITH_THE_FILE.contains(head.status())
        && !isPage
        && (!personal || (!redirected && head.lifetime() > 0));
  }
}
