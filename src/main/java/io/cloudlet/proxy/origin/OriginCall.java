package io.cloudlet.proxy.origin;

import io.cloudlet.config.RouteSettings;
import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.RedirectTarget;
import io.cloudlet.core.http.RedirectTerms;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.Reuse;
import io.cloudlet.core.http.Validators;
import io.cloudlet.core.http.Variants;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.stream.Body;
import io.vertx.core.Future;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One request to a route's origin, including the redirects that the route follows. It runs on one
 * event loop.
 */
final class OriginCall {
  /**
   * One step of the redirect chain.
   *
   * @param target null at the route's own URL
   * @param headers the headers to send there, before validators are added
   */
  private record Hop(
      Endpoint endpoint,
      @Nullable RedirectTarget target,
      Headers headers,
      RedirectTerms terms,
      int followed) {}

  private final OriginContext originContext;
  private final OriginConnections connections;
  private final OriginRequest request;
  private final CacheRequest cacheRequest;
  private final Route route;
  private final OriginConditions conditions;
  private boolean redirected;

  /** Throws an {@link OriginFailure} if no route has the URL. */
  OriginCall(
      OriginContext originContext,
      OriginConnections connections,
      CacheRequest cacheRequest,
      OriginRequest request,
      OriginConditions conditions) {
    this.originContext = originContext;
    this.connections = connections;
    this.cacheRequest = cacheRequest;
    this.request = request;
    this.conditions = conditions;
    route = originContext.routes().of(cacheRequest);
  }

  /** Sends the request. The response head is ready to store, except for the purge stamp. */
  Future<Response> run(Headers headers) {
    return visit(
        new Hop(
            route.endpointOf(cacheRequest.fullUrl()), null, headers, RedirectTerms.UNLIMITED, 0));
  }

  /**
   * Whether a redirect was followed. If so, a failure is not counted against the route's origin.
   */
  boolean wasRedirected() {
    return redirected;
  }

  private Future<Response> visit(Hop hop) {
    RedirectTarget target = hop.target();
    ResponseHead held = conditions.toConfirm();
    if (held != null && target != null && target.isSourceOf(held) && isStillFresh(held, hop)) {
      ResponseHead own = RedirectTerms.removedFrom(held);
      return Future.succeededFuture(
          new Response(withRedirectTerms(Validators.notModified(own), hop), Body.EMPTY));
    }
    Headers validators = conditions.validatorsFor(target);
    Headers headers =
        (target == null ? hop.headers() : target.withOwnConditions(hop.headers()))
            .replacing(validators);
    ReferenceRewriter references =
        new ReferenceRewriter(originContext.routes(), cacheRequest, hop.endpoint());
    return connections
        .exchange(
            request,
            hop.endpoint(),
            headers,
            hints -> cacheRequest.client().channel().sendEarlyHints(references.applyTo(hints)))
        .compose(
            response -> {
              ResponseHead head = response.head();
              Endpoint next =
                  request.isRead() ? Redirects.toFollow(route, hop.endpoint(), head) : null;
              if (next != null) {
                redirected = true;
                originContext.outages().reached(route.settings().origin());
                response.close();
                return visit(after(hop, head, next));
              }
              if (head.status() == 304 && held != null && validators.lines().isEmpty()) {
                response.close();
                throw OriginFailure.ofStatus(304);
              }
              return Future.succeededFuture(
                  response.withHead(withRedirectTerms(received(head, references), hop)));
            });
  }

  // An early refresh must revalidate at the target too, if the target's lifetime ends first.
  private boolean isStillFresh(ResponseHead held, Hop hop) {
    ResponseHead own = RedirectTerms.removedFrom(held);
    return Reuse.of(hop.headers(), own, originContext.clock().millis()) == Reuse.SERVE
        && !(cacheRequest.isOwn() && own.lifetime() == held.lifetime());
  }

  private Hop after(Hop hop, ResponseHead redirect, Endpoint next) {
    if (hop.followed() == Redirects.MAX_FOLLOWED) {
      throw new OriginFailure("The origin redirected more than " + hop.followed() + " times.");
    }
    return new Hop(
        next,
        Redirects.targetOf(route, next),
        ForwardedHeaders.redirected(hop.headers(), hop.endpoint(), next),
        hop.terms()
            .and(hop.headers(), redirect, route.settings().ttl(), originContext.clock().millis()),
        hop.followed() + 1);
  }

  private ResponseHead received(ResponseHead head, ReferenceRewriter references) {
    Headers headers = Variants.varyingOnCoding(references.applyTo(head.headers()));
    ResponseHead held = conditions.toConfirm();
    // The redirects' Vary is added later, and must extend the cached Vary instead of replacing it.
    if (head.status() == 304 && held != null && !headers.has("vary")) {
      headers = headers.replacing(held.headers().only(List.of("vary")));
    }
    RouteSettings settings = route.settings();
    return settings
        .verification()
        .applyTo(
            settings.ttl().applyTo(head.withHeaders(headers), originContext.clock().millis()),
            cacheRequest.arrivedAt());
  }

  private ResponseHead withRedirectTerms(ResponseHead head, Hop hop) {
    if (route.settings().followRedirects().isEmpty()) {
      return head;
    }
    ResponseHead withTarget = RedirectTarget.recordIn(head, hop.target());
    return hop.target() == null
        ? withTarget
        : hop.terms().applyTo(withTarget, originContext.clock().millis());
  }
}
