package io.cloudlet.consistency;

import io.cloudlet.cluster.events.Purge;
import io.cloudlet.config.AdminToken;
import io.cloudlet.core.http.CacheTags;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.origin.Routes;
import io.vertx.core.json.Json;
import java.util.List;
import java.util.concurrent.CompletionStage;

/** {@code PURGE} on the content port, as Varnish and nginx users know it. */
public record PurgeMethod(PurgeService purges, Routes routes, AdminToken token) {
  private static final List<String> SOFT_PURGE_HEADERS = List.of("soft-purge", "fastly-soft-purge");

  /**
   * Applies the request's purge and returns the JSON response body. Throws or fails with a {@link
   * Problem}.
   */
  public CompletionStage<String> handle(CacheRequest request) {
    token
        .faultIn(request.headers().get("authorization"))
        .ifPresent(
            fault -> {
              throw new Problem(401, fault);
            });
    Purge purge;
    try {
      purge = purgeOf(request);
      purges.check(purge);
    } catch (IllegalArgumentException wrong) {
      throw new Problem(400, wrong.getMessage() + ".");
    }
    return purges.apply(purge, null).thenApply(Json::encode);
  }

  private Purge purgeOf(CacheRequest request) {
    boolean soft =
        request.headers().only(SOFT_PURGE_HEADERS).lines().stream()
            .anyMatch(line -> line.value().matches("(?i)1|true"));
    List<String> tags = CacheTags.in(request.headers()).stream().map(CacheTags::asText).toList();
    if (!tags.isEmpty()) {
      return new Purge(List.of(), List.of(), tags, soft);
    }
    String host = request.client().host();
    String url =
        (host.isEmpty() ? "" : "http://" + host) + routes.of(request).targetOf(request.fullUrl());
    return url.endsWith("*")
        ? new Purge(List.of(), List.of(url.substring(0, url.length() - 1)), List.of(), soft)
        : new Purge(List.of(url), List.of(), List.of(), soft);
  }
}
