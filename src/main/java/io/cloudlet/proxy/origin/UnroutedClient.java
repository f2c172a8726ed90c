package io.cloudlet.proxy.origin;

import io.cloudlet.core.http.Headers;
import io.cloudlet.proxy.message.ClientChannel;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.message.TrafficMeter;
import io.cloudlet.proxy.stream.EventLoop;
import io.vertx.core.Future;
import io.vertx.core.http.HttpMethod;
import org.jspecify.annotations.Nullable;

/**
 * Sends requests that no route takes, with none of a route's rules. It belongs to one event loop,
 * and shares no connection with the routes.
 */
public final class UnroutedClient {
  private final OriginConnections connections;
  private final TrafficMeter meter;

  public UnroutedClient(EventLoop loop, OriginContext originContext) {
    connections = new OriginConnections(loop, originContext.withOwnSkew());
    meter = originContext.traffic().unrouted();
  }

  /**
   * Forwards a request. {@code unwanted} cancels it, if that completes before the response's head
   * arrives.
   */
  public Future<Response> pass(
      HttpMethod method,
      Upstream upstream,
      Headers headers,
      OriginClient.@Nullable RequestUpload upload,
      ClientChannel client,
      Future<Void> unwanted) {
    // Clients choose the hosts, so nothing would bound the idle connections of all their pools.
    Headers sent = client.login() == null ? headers.appending("Connection", "close") : headers;
    return connections
        .exchange(
            new OriginRequest(method, upload, meter, client.login(), unwanted),
            upstream,
            sent,
            client::sendEarlyHints)
        .onFailure(
            failure -> {
              if (upload != null) {
                upload.body().close();
              }
            });
  }
}
