package io.cloudlet.proxy.origin;

import io.cloudlet.core.http.Headers;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.stream.EventLoop;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.HttpMethod;
import java.net.URI;
import java.time.Duration;

/** Sends HEAD requests for the base path of an origin that is down, until any response arrives. */
record OutageProbe(
    EventLoop loop, OriginContext originContext, OriginConnections connections, Route route) {
  private static final Duration MAX_WAIT = Duration.ofSeconds(10);
  private static final Duration PAUSE = Duration.ofSeconds(1);

  void run() {
    URI origin = route.originUri();
    if (!originContext.outages().isDown(origin)) {
      return;
    }

    OriginRequest request =
        new OriginRequest(
            HttpMethod.HEAD,
            null,
            originContext.traffic().on(route.start()),
            null,
            Promise.<Void>promise().future());
    Future<Response> response =
        connections.exchange(
            request,
            route.upstreamOf(route.start()),
            Headers.of("User-Agent", "cloudlet-cache"),
            hints -> {});

    response.onSuccess(
        any -> {
          any.close();
          originContext.outages().reached(origin);
        });
    // The next probe does not wait for a connection that hangs, and a late response still counts.
    loop.within(MAX_WAIT, response).onFailure(failure -> loop.after(PAUSE, this::run));
  }
}
