package io.cloudlet.proxy.server;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.core.http.Headers;
import io.cloudlet.proxy.EventLoopContext;
import io.cloudlet.proxy.ProxyContext;
import io.cloudlet.proxy.batch.Batch;
import io.cloudlet.proxy.batch.BatchRequest;
import io.cloudlet.proxy.filter.TokenFilter;
import io.cloudlet.proxy.message.Client;
import io.cloudlet.proxy.message.ClientChannel;
import io.cloudlet.proxy.origin.OriginClient;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.Chunks;
import io.cloudlet.security.token.TokenLocations;
import io.vertx.core.Future;
import io.vertx.core.http.HttpServerRequest;
import java.util.List;
import java.util.function.Function;

/**
 * Serves batch requests on one event loop of the API port, with the same tokens and limits as the
 * content ports.
 */
public final class BatchServer {
  private final EventLoopContext context;
  private final ContentOptions options;
  private final ResponseWriter writer;

  public BatchServer(EventLoopContext context, ContentOptions options) {
    this.context = context;
    this.options = options;
    writer =
        new ResponseWriter(
            context.loop(), options, context.shared().traffic(), context.shared().clock());
  }

  /**
   * Reads a batch and streams its results. The request must be paused. {@code parser} runs on a
   * worker thread, and throws a {@link Problem} if the batch is invalid.
   */
  public void handle(
      HttpServerRequest request, Function<byte[], List<BatchRequest.Checked>> parser) {
    context
        .loop()
        .soon(
            () ->
                Future.succeededFuture()
                    .compose(
                        now -> context.shared().withTransferPermit(() -> respond(request, parser)))
                    .recover(failure -> writer.fail(request, failure))
                    .onComplete(done -> writer.stopIfStillSending(request)));
  }

  private Future<Void> respond(
      HttpServerRequest request, Function<byte[], List<BatchRequest.Checked>> parser) {
    if (request.response().closed()) {
      return Future.succeededFuture();
    }
    options.clients().require(request);
    Headers sent = RequestHeads.headersOf(request);
    Client client = RequestHeads.clientOf(request, sent, ClientChannel.NONE);
    ByteBudget budget = new ByteBudget(options.batchBytes());
    return RequestBody.of(context.loop(), request, BatchRequest.MAX_BODY, options.idle())
        .map(
            upload ->
                budget.charging(upload.map(OriginClient.RequestUpload::body).orElse(Body.EMPTY)))
        .compose(
            body ->
                Chunks.collect(context.loop(), body, BatchRequest.MAX_BODY)
                    .andThen(done -> body.close()))
        .compose(bytes -> context.loop().vertx().executeBlocking(() -> parser.apply(bytes), false))
        .compose(
            requests ->
                writer.writeGenerated(
                    request,
                    "application/x-ndjson",
                    new Batch(
                        context,
                        options.tokenFilter(),
                        options.node(),
                        requests,
                        senderOf(request, sent, client))))
        .andThen(done -> budget.release());
  }

  private Batch.Sender senderOf(HttpServerRequest batch, Headers sent, Client client) {
    String token =
        sent.has(TokenLocations.NAME)
            ? sent.get(TokenLocations.NAME)
            : TokenLocations.inAuthorization(sent.get("authorization"));
    ProxyContext shared = context.shared();
    return new Batch.Sender() {
      @Override
      public TokenFilter.RoutedRequest route(BatchRequest.Checked request) {
        long now = shared.clock().millis();
        Client named =
            new Client(
                client.address(),
                client.secure(),
                requireNonNullElse(request.fields().get("host"), client.host()));
        Headers headers = sent.only(List.of("user-agent")).replacing(request.fields());
        return options
            .tokenFilter()
            .read(
                request.target(),
                RequestHeads.forCacheAndOrigin(headers, options),
                named,
                now,
                shared.epochs().apply(now))
            .orWith(token);
      }

      @Override
      public void served(Batch.Served request) {
        AccessLog log = options.accessLog();
        if (log != null) {
          log.add(AccessLine.of(batch, client.address(), shared.clock().wall().millis(), request));
        }
      }
    };
  }
}
