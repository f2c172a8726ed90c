package io.cloudlet.delivery.content;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.access.Credentials;
import io.cloudlet.delivery.Commons;
import io.cloudlet.delivery.Lane;
import io.cloudlet.delivery.batch.Batch;
import io.cloudlet.delivery.batch.BatchRequest;
import io.cloudlet.delivery.entry.Entrance;
import io.cloudlet.delivery.exchange.Client;
import io.cloudlet.delivery.exchange.ClientChannel;
import io.cloudlet.delivery.origin.OriginClient;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.Chunks;
import io.cloudlet.freshness.Fields;
import io.vertx.core.Future;
import io.vertx.core.http.HttpServerRequest;
import java.util.List;
import java.util.function.Function;

/** Takes batches on one event loop of the API port, under the content port's rules. */
public final class BatchServer {
  private final Lane lane;
  private final ContentOptions options;
  private final ReplyWriter writer;

  public BatchServer(Lane lane, ContentOptions options) {
    this.lane = lane;
    this.options = options;
    writer =
        new ReplyWriter(lane.loop(), options, lane.commons().traffic(), lane.commons().clock());
  }

  /** The request must be paused. {@code parser} runs off the loop, and throws a {@link Problem}. */
  public void handle(
      HttpServerRequest request, Function<byte[], List<BatchRequest.Checked>> parser) {
    lane.loop()
        .soon(
            () ->
                Future.succeededFuture()
                    .compose(now -> lane.commons().asATransfer(() -> answer(request, parser)))
                    .recover(failure -> writer.fail(request, failure))
                    .onComplete(over -> writer.stopIfStillSending(request)));
  }

  private Future<Void> answer(
      HttpServerRequest request, Function<byte[], List<BatchRequest.Checked>> parser) {
    if (request.response().closed()) {
      return Future.succeededFuture();
    }
    Fields sent = Requests.fieldsOf(request);
    Client client = Requests.clientOf(request, sent, ClientChannel.NONE);
    ByteBudget budget = new ByteBudget(options.batchBytes());
    return RequestBody.of(lane.loop(), request, BatchRequest.LARGEST_BODY, options.idle())
        .map(upload -> budget.charging(upload.map(OriginClient.Upload::body).orElse(Body.EMPTY)))
        .compose(
            body ->
                Chunks.collect(lane.loop(), body, BatchRequest.LARGEST_BODY)
                    .andThen(over -> body.close()))
        .compose(bytes -> lane.loop().vertx().executeBlocking(() -> parser.apply(bytes), false))
        .compose(
            requests ->
                writer.writeOwn(
                    request,
                    "application/x-ndjson",
                    new Batch(
                        lane,
                        options.entrance(),
                        options.node(),
                        requests,
                        senderOf(request, sent, client))))
        .andThen(over -> budget.release());
  }

  private Batch.Sender senderOf(HttpServerRequest batch, Fields sent, Client client) {
    String token =
        sent.has(Credentials.NAME)
            ? sent.get(Credentials.NAME)
            : Credentials.inAuthorization(sent.get("authorization"));
    Commons commons = lane.commons();
    return new Batch.Sender() {
      @Override
      public Entrance.Visit visitOf(BatchRequest.Checked request) {
        long now = commons.clock().millis();
        Client named =
            new Client(
                client.address(),
                client.secure(),
                requireNonNullElse(request.fields().get("host"), client.host()));
        Fields fields = sent.only(List.of("user-agent")).replacing(request.fields());
        return options
            .entrance()
            .read(
                request.target(),
                Requests.taken(fields, options),
                named,
                now,
                commons.epochs().apply(now))
            .orWith(token);
      }

      @Override
      public void served(Batch.Served request) {
        AccessLog log = options.accessLog();
        if (log != null) {
          log.add(AccessLine.of(batch, client.address(), commons.clock().wall().millis(), request));
        }
      }
    };
  }
}
