package io.cloudlet.proxy.origin;

import io.cloudlet.config.CacheRules;
import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.Negotiation;
import io.cloudlet.core.http.RedirectTarget;
import io.cloudlet.core.http.RedirectTerms;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.Reuse;
import io.cloudlet.core.http.RouteMarks;
import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.core.http.Storability;
import io.cloudlet.core.http.TtlRule;
import io.cloudlet.core.http.Validators;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.stream.Body;
import io.vertx.core.Future;
import io.vertx.core.http.HttpMethod;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One request to a route's origin, including the redirects that the route follows and a registry's
 * login. It runs on one event loop.
 */
final class OriginCall {
  /**
   * One step of the redirect chain.
   *
   * @param target null at the route's own URL
   * @param headers the headers to send there, before validators and the operator's are added
   * @param handedOn the headers that the redirects so far add to the response
   */
  private record Hop(
      Upstream upstream,
      @Nullable RedirectTarget target,
      Headers headers,
      RedirectTerms terms,
      Headers handedOn,
      int followed) {
    Endpoint endpoint() {
      return upstream.endpoint();
    }
  }

  private final OriginContext originContext;
  private final OriginConnections connections;
  private final OriginRequest request;
  private final CacheRequest cacheRequest;
  private final Route route;
  private final CacheRules rules;
  private final ResponseRules responseRules;
  private final OriginConditions conditions;
  private final @Nullable RegistryPath inRegistry;
  private boolean originAnswered;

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
    rules = route.rulesOf(cacheRequest.fullUrl());
    responseRules =
        new ResponseRules(
            rules, cacheRequest.hasCredentials(), !route.settings().preset().isEmpty());
    inRegistry = request.isRead() ? route.registryPathOf(cacheRequest.fullUrl()) : null;
  }

  /** Sends the request. The response head is ready to store, except for the purge stamp. */
  Future<Response> run(Headers headers) {
    Future<Response> response =
        visit(
            new Hop(
                route.upstreamOf(cacheRequest.fullUrl()),
                null,
                headers,
                RedirectTerms.UNLIMITED,
                Headers.NONE,
                0));
    RegistryPath content = inRegistry;
    return content == null || !content.isByDigest()
        ? response
        : response.map(found -> byDigest(found, content));
  }

  /**
   * Whether the route's origin has sent the request on to another server. If so, a failure is not
   * counted against the origin.
   */
  boolean hasOriginAnswered() {
    return originAnswered;
  }

  private void answered() {
    originAnswered = true;
    originContext.outages().reached(route.originUri());
  }

  private Future<Response> visit(Hop hop) {
    RedirectTarget target = hop.target();
    ResponseHead held = conditions.toConfirm();
    if (held != null && target != null && target.isSourceOf(held) && isStillFresh(held, hop)) {
      ResponseHead confirmed = Validators.notModified(RedirectTerms.removedFrom(held));
      return Future.succeededFuture(
          new Response(
              withRedirectTerms(
                  confirmed.withHeaders(confirmed.headers().replacing(hop.handedOn())), hop),
              Body.EMPTY));
    }

    Headers validators = conditions.validatorsFor(target);
    Headers headers =
        (target == null ? hop.headers() : target.withOwnConditions(hop.headers()))
            .replacing(validators);
    ReferenceRewriter references =
        new ReferenceRewriter(originContext.routes(), cacheRequest, hop.endpoint());
    return send(
            hop.upstream(),
            headers,
            hints -> cacheRequest.client().channel().sendEarlyHints(references.applyTo(hints)))
        .compose(
            response -> {
              ResponseHead head = response.head();
              Endpoint next =
                  request.isRead() ? Redirects.toFollow(rules, hop.endpoint(), head) : null;
              if (next != null) {
                answered();
                response.close();
                // A client may be able to go where the node may not.
                return visit(after(hop, head, next))
                    .recover(
                        failure ->
                            failure instanceof UpstreamPolicy.Refusal
                                ? Future.succeededFuture(
                                    new Response(
                                        Storability.unshared(
                                            received(head, references, hop).withLength(0)),
                                        Body.EMPTY))
                                : Future.failedFuture(failure));
              }
              if (head.status() == 304 && held != null && validators.lines().isEmpty()) {
                response.close();
                throw OriginFailure.ofStatus(304);
              }
              return Future.succeededFuture(response.withHead(received(head, references, hop)));
            });
  }

  private Future<Response> send(Upstream upstream, Headers headers, Consumer<Headers> earlyHints) {
    // The response to a TRACE would show the operator's headers to the client.
    if (!upstream.endpoint().sharesServerWith(route.origin())
        || request.method().equals(HttpMethod.TRACE)) {
      return connections.exchange(request, upstream, headers, earlyHints);
    }
    Headers sent = headers.replacing(route.ownHeaders(rules));
    String authorization = sent.get("authorization");
    if (inRegistry == null || (authorization != null && !authorization.startsWith("Basic "))) {
      return connections.exchange(request, upstream, sent, earlyHints);
    }
    return new RegistryLogin(
            originContext.registries(),
            connections,
            route,
            cacheRequest.fullUrl(),
            request.meter(),
            this::answered)
        .send(
            authorization,
            login -> connections.exchange(request, upstream, sent.replacing(login), earlyHints));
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
    TtlRule ttl = responseRules.personal() && responseRules.isPreset() ? TtlRule.NONE : rules.ttl();
    return new Hop(
        new Upstream(
            next, Redirects.isRestricted(route, rules, next), route.settings().parentProxy()),
        Redirects.targetOf(rules, next),
        ForwardedHeaders.redirected(hop.headers(), hop.endpoint(), next),
        hop.terms()
            .and(
                hop.headers(),
                responseRules.ofRedirect(redirect),
                ttl,
                originContext.clock().millis()),
        hop.handedOn().replacing(responseRules.handedOnBy(redirect)),
        hop.followed() + 1);
  }

  private ResponseHead received(ResponseHead head, ReferenceRewriter references, Hop hop) {
    return withRedirectTerms(
        responseRules.applyTo(
            head.withHeaders(references.applyTo(head.headers()).replacing(hop.handedOn())),
            conditions.toConfirm(),
            hop.target() != null,
            originContext.clock().millis(),
            cacheRequest.arrivedAt()),
        hop);
  }

  // An immutable file is the same wherever a redirect leads.
  private ResponseHead withRedirectTerms(ResponseHead head, Hop hop) {
    if (rules.followRedirects().isEmpty()) {
      return head;
    }
    RedirectTarget target = RouteMarks.isImmutable(head) ? null : hop.target();
    ResponseHead withTarget = RedirectTarget.recordIn(head, target);
    return target == null
        ? withTarget
        : hop.terms().applyTo(withTarget, originContext.clock().millis());
  }

  /**
   * All repositories share a digest's cache key, so nothing but the content may be stored under it.
   */
  private Response byDigest(Response response, RegistryPath content) {
    ResponseHead head = response.head();
    if (!RouteMarks.isImmutable(head)
        || responseRules.personal()
        || Negotiation.isCompressed(head.headers())) {
      return response.withHead(Storability.unshared(head));
    }
    originContext.registries().forgetCheck(cacheRequest.url());
    // The store behind a redirect does not know the digest.
    ResponseHead named =
        head.withHeaders(
            head.headers().replacing(Headers.of(RegistryState.DIGEST_HEADER, content.reference())));

    // Slices may come from several requests, so a sliced blob is checked as it is read instead.
    boolean whole =
        head.status() == 200
            && request.method().equals(HttpMethod.GET)
            && SliceManifest.forSlicing(head, "") == null;
    return new Response(
        named,
        whole
            ? new DigestCheckedBody(
                response.body(),
                head.length(),
                content.reference(),
                matches -> Future.succeededFuture())
            : response.body());
  }
}
