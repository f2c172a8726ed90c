package io.cloudlet.delivery.peer;

import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.Chunks;
import io.vertx.core.AsyncResult;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import java.util.function.LongConsumer;

/** A reply as frames: its head, its data, and one that says how it ended. It never fails. */
final class FramedBody implements Body {
  private final Buffer headFrame;
  private final Body body;
  private final LongConsumer count;
  private boolean begun;
  private boolean ended;

  FramedBody(Buffer headFrame, Body body, LongConsumer count) {
    this.headFrame = headFrame;
    this.body = body;
    this.count = count;
  }

  @Override
  public Future<Buffer> next() {
    if (ended) {
      return Future.succeededFuture(Chunks.END);
    }
    if (!begun) {
      begun = true;
      return Future.succeededFuture(headFrame);
    }
    return body.next().transform(result -> Future.succeededFuture(frameOf(result)));
  }

  private Buffer frameOf(AsyncResult<Buffer> result) {
    ended = result.failed() || result.result().length() == 0;
    if (result.failed()) {
      return (result.cause() instanceof OriginFailure ? Frame.BROKEN : Frame.LOST).alone();
    }
    count.accept(result.result().length());
    return ended ? Frame.END.alone() : Frame.DATA.with(result.result());
  }

  @Override
  public void close() {
    body.close();
  }
}
