package io.cloudlet.delivery.batch;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.cloudlet.delivery.Delivery;
import io.cloudlet.delivery.Lane;
import io.cloudlet.delivery.entry.Entrance;
import io.cloudlet.delivery.exchange.Answer;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.exchange.Source;
import io.cloudlet.delivery.exchange.Traffic;
import io.cloudlet.delivery.origin.OriginClient;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.Chunks;
import io.cloudlet.delivery.stream.SplitBody;
import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/** Fetches a batch's requests side by side, and is the body of their lines, each as it is ready. */
public final class Batch implements Body {
  private static final int MOST_AT_ONCE = 32;

  /** A request whose line is sent. */
  public record Served(BatchRequest.Checked request, int status, Source source, long bytes) {}

  /** Who sent the batch. */
  public interface Sender {
    /** Throws a {@link Problem}. */
    Entrance.Visit visitOf(BatchRequest.Checked request);

    void served(Served request);
  }

  private final Lane lane;
  private final Delivery delivery;
  private final Entrance entrance;
  private final String node;
  private final List<BatchRequest.Checked> requests;
  private final Sender sender;
  private final Promise<Void> gone = Promise.promise();
  private final Deque<Line> ready = new ArrayDeque<>();
  private @Nullable Promise<Void> waiting;
  private int begun;
  // The batch's own transfer permit covers the first, so it always moves; each further one has its
  // own.
  private int open;

  public Batch(
      Lane lane,
      Entrance entrance,
      String node,
      List<BatchRequest.Checked> requests,
      Sender sender) {
    this.lane = lane;
    this.entrance = entrance;
    this.node = node;
    this.requests = requests;
    this.sender = sender;
    delivery = new Delivery(lane);
  }

  @Override
  public Future<Buffer> next() {
    if (gone.future().isComplete()) {
      return Future.failedFuture("the batch is closed");
    }
    beginMore();
    if (ready.isEmpty()) {
      if (open == 0) {
        return Future.succeededFuture(Chunks.END);
      }
      Promise<Void> one = Promise.promise();
      waiting = one;
      return one.future().compose(arrived -> next());
    }
    Line first = ready.element();
    if (!first.isWhole()) {
      return first.next().onSuccess(piece -> finishIfEnded(first));
    }
    Buffer lines = Buffer.buffer();
    while (!ready.isEmpty() && ready.element().isWhole() && lines.length() < Line.LARGEST_WHOLE) {
      lines.appendBuffer(ready.element().whole());
      finishIfEnded(ready.element());
    }
    return Future.succeededFuture(lines);
  }

  private void beginMore() {
    while (begun < requests.size()
        && open < MOST_AT_ONCE
        && (open == 0 || lane.commons().transfers().tryAcquire())) {
      int index = begun++;
      open++;
      Future.succeededFuture(requests.get(index))
          .map(sender::visitOf)
          .compose(
              visit ->
                  entrance.admit(lane.loop(), visit).compose(admitted -> fetch(index, visit.ask())))
          .otherwise(failure -> refused(index, failure))
          .onSuccess(this::arrived);
    }
  }

  private Line refused(int index, Throwable failure) {
    if (gone.future().isComplete()) {
      return Line.of(index, new Problem(400, "The client left."));
    }
    lane.commons().traffic().add(Traffic.Incident.ERROR_REPLY);
    return Line.of(index, Problem.of(failure));
  }

  private Future<Line> fetch(int index, Ask ask) {
    HttpMethod method = requests.get(index).method();
    return answerTo(requests.get(index), ask)
        .compose(
            answer -> {
              LongConsumer count = answer.countOn(lane.commons().traffic().on(ask.url()));
              MultiMap headers = MultiMap.caseInsensitiveMultiMap();
              answer.describeIn(headers, node, lane.commons().clock().millis());
              Body body = new SplitBody(answer.reply().body(), Line.MAX_CHUNK);
              gone.future().onSuccess(left -> body.close());
              return Chunks.collect(
                      lane.loop(),
                      answer.hasBodyFor(method) ? body : Body.EMPTY,
                      Line.LARGEST_WHOLE)
                  .map(
                      start ->
                          new Line(
                              index,
                              answer.reply().head().status(),
                              answer.outcome().source(),
                              headers,
                              start,
                              body,
                              count))
                  .recover(
                      failure -> {
                        body.close();
                        return Future.failedFuture(problemOf(failure));
                      });
            });
  }

  static Problem problemOf(Throwable brokenBody) {
    return brokenBody instanceof Problem known ? known : new Problem(502, "The body broke off.");
  }

  private Future<Answer> answerTo(BatchRequest.Checked request, Ask ask) {
    HttpMethod method = request.method();
    if (method.equals(HttpMethod.GET) || method.equals(HttpMethod.HEAD)) {
      return delivery.answer(method, ask, null, gone.future());
    }
    // A batch has no order, so it is no place for a write.
    if (!lane.origin().routes().of(ask).settings().cacheMethods().contains(method.name())) {
      throw new Problem(
          405, "A batch takes " + method + " only for a route whose cache-methods has it.");
    }
    byte[] body = request.body().getBytes(UTF_8);
    return delivery.answer(
        method,
        ask,
        new OriginClient.Upload(Chunks.rejoined(body, Body.EMPTY), body.length),
        gone.future());
  }

  private void arrived(Line line) {
    if (gone.future().isComplete()) {
      release(line);
      return;
    }
    ready.add(line);
    Promise<Void> reader = waiting;
    waiting = null;
    if (reader != null) {
      // Lines that are ready in the same turn go out together.
      lane.loop().soon(reader::complete);
    }
  }

  private void finishIfEnded(Line line) {
    if (line.hasEnded() && ready.remove(line)) {
      sender.served(line.servedFor(requests.get(line.index())));
      release(line);
    }
  }

  private void release(Line line) {
    line.close();
    if (--open > 0) {
      lane.commons().transfers().release();
    }
  }

  @Override
  public void close() {
    if (gone.tryComplete()) {
      ready.forEach(this::release);
      ready.clear();
    }
  }
}
