package io.cloudlet.delivery.content;

import io.cloudlet.delivery.Lane;
import io.cloudlet.delivery.exchange.Answer;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Outcome;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.exchange.Source;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.Pump;
import io.cloudlet.delivery.stream.StreamBody;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.net.NetSocket;
import io.vertx.core.streams.WriteStream;
import java.io.EOFException;
import java.util.List;

/** Carries a WebSocket between a client and its origin, without reading the frames. */
final class Tunnel {
  private final Lane lane;
  private final ReplyWriter writer;

  Tunnel(Lane lane, ReplyWriter writer) {
    this.lane = lane;
    this.writer = writer;
  }

  /** Completes when both ends are closed, or the origin's refusal is sent. */
  Future<Void> open(HttpServerRequest request, Ask ask) {
    return lane.origin()
        .upgrade(ask)
        .compose(
            upgrade -> {
              Reply reply = upgrade.reply();
              Answer answer =
                  new Answer(
                      reply,
                      new Outcome(
                          Source.ORIGIN, Outcome.Reason.BYPASS, reply.head().status(), false));
              WriteStream<Buffer> toOrigin = upgrade.socket();
              Future<Void> over =
                  toOrigin == null
                      ? writer.write(request, ask, answer)
                      : writer
                          .switchProtocols(request, ask, answer)
                          .compose(
                              client -> carry(client, reply.body(), toOrigin),
                              failure -> writer.fail(request, failure));
              return over.andThen(
                  ended -> {
                    reply.close();
                    upgrade.hangUp().run();
                  });
            },
            failure -> writer.fail(request, failure));
  }

  // When one direction ends, so does the other: a WebSocket has no half-open state.
  private Future<Void> carry(NetSocket client, Body fromOrigin, WriteStream<Buffer> toOrigin) {
    Body fromClient =
        new StreamBody(lane.loop(), client, StreamBody.WHILE_CONNECTED, bytes -> {}, client::close);
    List<Pump> pumps =
        List.of(
            new Pump(lane.loop(), fromOrigin, -1, client),
            new Pump(lane.loop(), fromClient, -1, toOrigin));
    Promise<Void> over = Promise.promise();
    pumps.forEach(pump -> pump.run(bytes -> {}).onComplete(ended -> over.tryComplete()));
    return over.future()
        .andThen(
            ended -> {
              pumps.forEach(pump -> pump.stop(new EOFException("the other direction has ended")));
              client.close();
            });
  }
}
