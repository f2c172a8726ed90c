package io.cloudlet.proxy;

import io.cloudlet.config.CacheRules;
import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.RedirectTarget;
import io.cloudlet.core.http.RequestCredentials;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.proxy.links.LinkRewriting;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.CacheResult;
import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.origin.OriginClient;
import io.cloudlet.proxy.origin.RegistryPath;
import io.cloudlet.proxy.origin.Route;
import io.cloudlet.proxy.origin.Routes;
import io.vertx.core.Future;
import io.vertx.core.http.HttpMethod;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Applies the keys of a route that act around the cache: {@code bypass}, {@code anonymous-first},
 * {@code registry}, {@code rewrite-links} and {@code response-headers}. It runs on one event loop.
 */
final class RouteHandler {
  private static final Set<Integer> MAY_NEED_CREDENTIALS =
      Set.of(301, 302, 303, 307, 308, 401, 403, 404);

  private final EventLoopContext context;
  private final RequestHandler cache;
  private final Routes routes;

  RouteHandler(EventLoopContext context) {
    this.context = context;
    cache = new RequestHandler(context);
    routes = context.origin().routes();
  }

  Future<CacheResult> handle(
      HttpMethod method,
      CacheRequest request,
      OriginClient.@Nullable RequestUpload upload,
      Future<Void> clientGone) {
    Route route = routes.of(request);
    CacheRules rules = route.rulesOf(request.fullUrl());
    Future<CacheResult> result;
    if (upload != null || !RequestHandler.isPlainRead(method, request)) {
      result =
          rules.bypass()
              ? cache.pass(method, request, upload, clientGone)
              : cache.throughCache(method, request, upload, clientGone);
    } else if (rules.rewriteLinks().isEmpty()) {
      result = read(method, request, route, rules, clientGone);
    } else {
      result =
          new LinkRewriting(context.loop(), routes, request, route, rules)
              .around(sent -> read(method, sent, route, rules, clientGone));
    }
    Headers added = rules.headers().response();
    return added.lines().isEmpty() ? result : result.map(found -> withHeaders(found, added));
  }

  /** Reads an object for the node itself, as it is stored. */
  Future<CacheResult> get(CacheRequest request, Future<Void> unwanted) {
    Route route = routes.of(request);
    if (route.rulesOf(request.fullUrl()).bypass()) {
      return Future.failedFuture(new OriginFailure("Its route says 'bypass'."));
    }
    return readShared(HttpMethod.GET, request, route, unwanted);
  }

  private Future<CacheResult> read(
      HttpMethod method,
      CacheRequest request,
      Route route,
      CacheRules rules,
      Future<Void> clientGone) {
    boolean registry = route.settings().registry() != null;
    if (registry && route.restOf(request.fullUrl()).equals("/")) {
      return Future.succeededFuture(RegistryReader.versionCheck(request));
    }
    if (rules.bypass() || (registry && RegistryReader.isOnlyForItsClient(method, request, route))) {
      return cache.pass(method, request, null, clientGone);
    }
    if (!(rules.anonymousFirst() || registry) || !request.hasCredentials()) {
      return readShared(method, request, route, clientGone);
    }

    // What anyone may have is shared. What only the client's credentials open is never stored.
    return readShared(
            method,
            request.with(RequestCredentials.removedFrom(request.headers())),
            route,
            clientGone)
        .compose(
            anonymous -> {
              if (!mayNeedCredentials(anonymous.response().head())) {
                return Future.succeededFuture(anonymous);
              }
              anonymous.response().close();
              return cache.pass(method, request, null, clientGone).map(RouteHandler::keptPrivate);
            });
  }

  private Future<CacheResult> readShared(
      HttpMethod method, CacheRequest request, Route route, Future<Void> clientGone) {
    RegistryPath inRegistry = route.registryPathOf(request.fullUrl());
    return inRegistry == null
        ? cache.throughCache(method, request, null, clientGone)
        : new RegistryReader(context, request, route, inRegistry, clientGone).read(method);
  }

  // A page at the end of a redirect is likely to be a login form.
  private static boolean mayNeedCredentials(ResponseHead head) {
    return MAY_NEED_CREDENTIALS.contains(head.status())
        || (RedirectTarget.in(head) != null && head.isPage());
  }

  private static CacheResult keptPrivate(CacheResult result) {
    return withHeaders(result, Headers.of("Cache-Control", "private, no-store"));
  }

  private static CacheResult withHeaders(CacheResult result, Headers added) {
    ResponseHead head = result.response().head();
    return result.with(
        result.response().withHead(head.withHeaders(head.headers().replacing(added))));
  }
}
