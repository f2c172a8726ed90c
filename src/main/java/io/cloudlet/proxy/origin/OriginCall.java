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

/** One request to a route's origin, with the redirects that the route follows. */
final class OriginCall {
  /**
   * Where the call has got to.
   *
   * @param target null at the route's own URL
   * @param headers what goes there, but for conditions
   */
  private record Hop(
      Endpoint place,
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

  /** The head is ready to store, but for the epoch's stamp. */
  Future<Response> run(Headers headers) {
    return visit(
        new Hop(
            route.endpointOf(cacheRequest.fullUrl()), null, headers, RedirectTerms.UNLIMITED, 0));
  }

  /** If so, a failure is not that of the route's origin. */
  boolean wasRedirected() {
    return redirected;
  }

  private Future<Response> visit(Hop hop) {
    RedirectTarget target = hop.target();
    ResponseHead held = conditions.toConfirm();
    if (held != null && target != null && target.gave(held) && isStillFresh(held, hop)) {
      ResponseHead own = RedirectTerms.removedFrom(held);
      return Future.succeededFuture(
          new Response(bound(Validators.notModified(own), hop), Body.EMPTY));
    }
    Headers validators = conditions.validatorsFor(target);
    Headers headers =
        (target == null ? hop.headers() : target.withOwnConditions(hop.headers()))
            .replacing(validators);
    ReferenceRewriter references =
        new ReferenceRewriter(originContext.routes(), cacheRequest, hop.place());
    return connections
        .exchange(
            request,
            hop.place(),
            headers,
            hints -> cacheRequest.client().channel().sendEarlyHints(references.applyTo(hints)))
        .compose(
            response -> {
              ResponseHead head = response.head();
              Endpoint next =
                  request.isRead() ? Redirects.toFollow(route, hop.place(), head) : null;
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
                  response.withHead(bound(received(head, references), hop)));
            });
  }

  // An early refresh must ask the target too, if that is what expires first.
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
        ForwardedHeaders.redirected(hop.headers(), hop.place(), next),
        hop.terms()
            .and(hop.headers(), redirect, route.settings().ttl(), originContext.clock().millis()),
        hop.followed() + 1);
  }

  private ResponseHead received(ResponseHead head, ReferenceRewriter references) {
    Headers headers = Variants.varyingOnCoding(references.applyTo(head.headers()));
    ResponseHead held = conditions.toConfirm();
    // The redirects' Vary is added to this one, and must not take the place of the held one's.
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

  private ResponseHead bound(ResponseHead head, Hop hop) {
    if (route.settings().followRedirects().isEmpty()) {
      return head;
    }
    ResponseHead noted = RedirectTarget.note(head, hop.target());
    return hop.target() == null
        ? noted
        : hop.terms().applyTo(noted, originContext.clock().millis());
  }
}
