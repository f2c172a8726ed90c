package io.cloudlet.proxy;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.cloudlet.core.http.ByteRanges;
import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.Negotiation;
import io.cloudlet.core.http.RedirectTarget;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.RouteMarks;
import io.cloudlet.core.http.Storability;
import io.cloudlet.core.http.Validators;
import io.cloudlet.proxy.fill.RequestCollapser;
import io.cloudlet.proxy.message.BodySource;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.CacheResult;
import io.cloudlet.proxy.message.CacheStatus;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.origin.DigestCheckedBody;
import io.cloudlet.proxy.origin.RegistryPath;
import io.cloudlet.proxy.origin.RegistryState;
import io.cloudlet.proxy.origin.Route;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.Chunks;
import io.cloudlet.replacement.Role;
import io.vertx.core.Future;
import io.vertx.core.http.HttpMethod;
import java.util.List;

/**
 * Reads one manifest or blob of a container registry through the cache, for a request without
 * credentials. It runs on the request's event loop.
 *
 * <p>Clients reach one image in different ways: some GET a tag, and some HEAD it and then GET its
 * digest. A tag's manifest is therefore always fetched, and stored under its digest too, so that
 * any client can pull offline what another has pulled.
 */
record RegistryReader(
    EventLoopContext context,
    CacheRequest request,
    Route route,
    RegistryPath path,
    Future<Void> clientGone) {
  // A larger manifest is rare, and is streamed without being stored under its digest.
  private static final int MAX_BUFFERED_MANIFEST = 128 * 1024;

  /**
   * Answers {@code /v2/}. A 401 would send the client to a token service beyond the link. The
   * challenge on the 200 has podman and skopeo send a password, if they have one.
   */
  static CacheResult versionCheck(CacheRequest request) {
    byte[] body = "{}".getBytes(UTF_8);
    Headers headers =
        Headers.of(
            "Content-Type",
            "application/json",
            "Docker-Distribution-API-Version",
            "registry/2.0",
            "WWW-Authenticate",
            "Basic realm=\"cloudlet\"");
    return new CacheResult(
        new Response(
            ResponseHead.of(200, headers, body.length, request.arrivedAt()),
            Chunks.rejoined(body, Body.EMPTY)),
        CacheStatus.HIT);
  }

  /**
   * Whether only the registry can answer. A client that pushes asks by HEAD whether this very
   * repository has a blob, which the copy of another repository does not show.
   */
  static boolean isOnlyForItsClient(HttpMethod method, CacheRequest request, Route route) {
    RegistryPath path = route.registryPathOf(request.fullUrl());
    return path == null
        || (path.isBlob() && method.equals(HttpMethod.HEAD) && request.isAuthorized());
  }

  Future<CacheResult> read(HttpMethod method) {
    RequestHandler cache = new RequestHandler(context);
    if (path.isTag()) {
      return cache
          .get(
              request.without(Validators.CLIENT_CONDITIONS).without(ByteRanges.HEADER_NAMES),
              clientGone)
          .compose(this::storedByDigestToo)
          .map(
              result ->
                  result.with(ConditionalResponder.unlessClientHas(request, result.response())));
    }
    Future<CacheResult> result = cache.throughCache(method, request, null, clientGone);
    return path.isByDigest() && method.equals(HttpMethod.GET) ? result.map(this::checked) : result;
  }

  // Hashing every hit would slow warm pulls, and the store's own checksums guard a checked copy.
  private CacheResult checked(CacheResult result) {
    RegistryState state = context.origin().registries();
    ResponseHead head = result.response().head();
    if (head.status() != 200
        || !RouteMarks.isImmutable(head)
        || Negotiation.isCompressed(head.headers())
        || (state.isChecked(request.url()) && result.cacheStatus().source() == BodySource.LOCAL)) {
      return result;
    }
    return result.with(
        new Response(
            head,
            new DigestCheckedBody(
                result.response().body(),
                head.length(),
                path.reference(),
                matches -> {
                  if (matches) {
                    state.recordCheck(request.url());
                    return Future.succeededFuture();
                  }
                  return context
                      .loop()
                      .await(
                          context
                              .shared()
                              .purgeInSite()
                              .apply(route.endpointOf(request.fullUrl()).url()));
                })));
  }

  private Future<CacheResult> storedByDigestToo(CacheResult result) {
    Response response = result.response();
    ResponseHead head = response.head();
    if (head.status() != 200
        || head.length() > MAX_BUFFERED_MANIFEST
        || !Storability.isStorable(request.headers(), head)
        || Negotiation.isCompressed(head.headers())) {
      return Future.succeededFuture(result);
    }
    return Chunks.collect(context.loop(), response.body(), MAX_BUFFERED_MANIFEST)
        .onFailure(failure -> response.close())
        .compose(
            manifest -> {
              if (manifest.length > MAX_BUFFERED_MANIFEST) {
                return Future.succeededFuture(
                    result.with(new Response(head, Chunks.rejoined(manifest, response.body()))));
              }
              response.close();
              String digest = DigestCheckedBody.digestOf(manifest);
              Headers named =
                  Headers.of(RegistryState.DIGEST_HEADER, digest).replacing(head.headers());
              return store(
                      manifest,
                      digest,
                      head,
                      result.cacheStatus().source() == BodySource.ORIGIN
                          ? Role.PRIMARY
                          : Role.SECONDARY)
                  .map(
                      result.with(
                          new Response(
                              head.withHeaders(named).withLength(manifest.length),
                              Chunks.rejoined(manifest, Body.EMPTY))));
            });
  }

  private Future<Void> store(byte[] manifest, String digest, ResponseHead ofTag, Role role) {
    String url = request.fullUrl().split("\\?", 2)[0];
    url = url.substring(0, url.lastIndexOf('/') + 1) + digest;
    CacheRequest byDigest =
        context.shared().requestWithoutClient(route.keyOf(url), url, Headers.NONE);
    if (context.copies().find(byDigest) != null) {
      return Future.succeededFuture();
    }
    RequestCollapser.Participation participation =
        context.shared().collapser().joinOrLead(byDigest, any -> true);
    if (!participation.leads()) {
      return Future.succeededFuture();
    }
    Headers headers =
        ofTag
            .headers()
            .only(List.of("content-type", "date"))
            .replacing(
                Headers.of(RegistryState.DIGEST_HEADER, digest, "ETag", "\"" + digest + "\""));
    long now = byDigest.arrivedAt();
    ResponseHead head =
        RedirectTarget.recordIn(
            RouteMarks.immutable(ResponseHead.of(200, headers, manifest.length, now), now), null);
    Response reader =
        context.startFill(
            participation.sharedFetch(),
            new Response(request.epoch().stamp(head), Chunks.rejoined(manifest, Body.EMPTY)),
            role);
    return Chunks.drain(context.loop(), reader.body());
  }
}
