package io.cloudlet.proxy.server;

import io.cloudlet.proxy.EventLoopContext;
import io.cloudlet.proxy.message.BodySource;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.CacheResult;
import io.cloudlet.proxy.message.CacheStatus;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.BodyPump;
import io.cloudlet.proxy.stream.StreamBody;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.net.NetSocket;
import io.vertx.core.streams.WriteStream;
import java.io.EOFException;
import java.util.List;

/** Carries a WebSocket between a client and its origin, without reading the frames. */
final class WebSocketTunnel {
  private final EventLoopContext context;
  private final ResponseWriter writer;

  WebSocketTunnel(EventLoopContext context, ResponseWriter writer) {
    this.context = context;
    this.writer = writer;
  }

  /**
   * Forwards the upgrade to the origin. Completes when both ends are closed, or when the origin's
   * response has been sent, if that declines the upgrade.
   */
  Future<Void> open(HttpServerRequest request, CacheRequest cacheRequest) {
    return context
        .origin()
        .upgrade(cacheRequest)
        .compose(
            upgrade -> {
              Response response = upgrade.response();
              CacheResult result =
                  new CacheResult(
                      response,
                      new CacheStatus(
                          BodySource.ORIGIN,
                          CacheStatus.Reason.BYPASS,
                          response.head().status(),
                          false));
              WriteStream<Buffer> toOrigin = upgrade.socket();
              Future<Void> finished =
                  toOrigin == null
                      ? writer.write(request, cacheRequest, result)
                      : writer
                          .switchProtocols(request, cacheRequest, result)
                          .compose(
                              client -> relay(client, response.body(), toOrigin),
                              failure -> writer.fail(request, failure));
              return finished.andThen(
                  ended -> {
                    response.close();
                    upgrade.hangUp().run();
                  });
            },
            failure -> writer.fail(request, failure));
  }

  // When one direction ends, so does the other: a WebSocket has no half-open state.
  private Future<Void> relay(NetSocket client, Body fromOrigin, WriteStream<Buffer> toOrigin) {
    Body fromClient =
        new StreamBody(
            context.loop(), client, StreamBody.WHILE_CONNECTED, bytes -> {}, client::close);
    List<BodyPump> pumps =
        List.of(
            new BodyPump(context.loop(), fromOrigin, -1, client),
            new BodyPump(context.loop(), fromClient, -1, toOrigin));
    Promise<Void> finished = Promise.promise();
    pumps.forEach(pump -> pump.run(bytes -> {}).onComplete(ended -> finished.tryComplete()));
    return finished
        .future()
        .andThen(
            ended -> {
              pumps.forEach(pump -> pump.stop(new EOFException("the other direction has ended")));
              client.close();
            });
  }
}
