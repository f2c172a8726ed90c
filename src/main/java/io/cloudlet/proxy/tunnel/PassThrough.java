package io.cloudlet.proxy.tunnel;

import io.cloudlet.core.http.Headers;
import io.cloudlet.proxy.message.ClientChannel;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.message.TunnelStats;
import io.cloudlet.proxy.origin.Endpoint;
import io.cloudlet.proxy.origin.OriginClient;
import io.cloudlet.proxy.origin.Routes;
import io.cloudlet.proxy.origin.UnroutedClient;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.EventLoop;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Function;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/** Forwards plain requests that no route takes, and counts them. It belongs to one event loop. */
public final class PassThrough {
  private final TunnelContext context;
  private final UnroutedClient client;

  public PassThrough(EventLoop loop, TunnelContext context) {
    this.context = context;
    client = new UnroutedClient(loop, context.origins());
  }

  /**
   * Sends the request, and has {@code respond} send the response on. It fails with a {@link
   * Problem} if there is no response.
   */
  public Future<Void> forward(
      HttpMethod method,
      Endpoint target,
      Headers headers,
      OriginClient.@Nullable RequestUpload upload,
      ClientChannel channel,
      Future<Void> clientGone,
      Function<Response, Future<Void>> respond) {
    if (!context.plainRequests().tryAcquire()) {
      context.stats().failed();
      if (upload != null) {
        upload.body().close();
      }
      return Future.failedFuture(
          new Problem(503, "This node has as many uncached requests open as it allows."));
    }
    LongAdder sent = new LongAdder();
    OriginClient.RequestUpload countedUpload =
        upload == null
            ? null
            : new OriginClient.RequestUpload(
                counted(upload.body(), sent::add), upload.length(), null, upload.awaitsContinue());
    return client
        .pass(method, context.upstreamOf(target), headers, countedUpload, channel, clientGone)
        .compose(
            response -> {
              TunnelStats.Row counters = context.stats().opened(Routes.nameIn(target.host()));
              return respond
                  .apply(
                      new Response(
                          response.head(), counted(response.body(), counters::addReceived)))
                  .andThen(
                      over -> {
                        counters.addSent(sent.sum());
                        context.stats().closed(counters);
                      });
            },
            cause ->
                clientGone.isComplete()
                    ? clientGone
                    : Future.failedFuture(context.failed(target, cause)))
        .andThen(over -> context.plainRequests().release());
  }

  private Body counted(Body body, LongConsumer count) {
    return new Body() {
      @Override
      public Future<Buffer> next() {
        return body.next()
            .map(
                chunk -> {
                  context.origins().traffic().clientOnBackhaul();
                  count.accept(chunk.length());
                  return chunk;
                });
      }

      @Override
      public void close() {
        body.close();
      }
    };
  }
}
