package io.cloudlet.proxy.peer;

import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.Chunks;
import io.vertx.core.AsyncResult;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import java.util.List;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Encodes a response as frames: its head, its data, and one frame that says how it ended. Reading
 * it never fails, because a failure becomes that last frame. Frames that are ready together form
 * one chunk, so a small response from memory takes one write.
 */
final class FramedBody implements Body {
  private final Buffer headFrame;
  private final Body body;
  private final long length;
  private final LongConsumer count;
  private @Nullable Future<Buffer> firstData;
  private long position;
  private boolean begun;
  private boolean ended;

  /** The length is that of the body, or negative if unknown. */
  FramedBody(Buffer headFrame, Body body, long length, LongConsumer count) {
    this.headFrame = headFrame;
    this.body = body;
    this.length = length;
    this.count = count;
  }

  @Override
  public Future<Buffer> next() {
    if (ended) {
      return Future.succeededFuture(Chunks.END);
    }
    Future<Buffer> data = firstData != null ? firstData : body.next();
    firstData = null;
    if (begun) {
      return data.transform(result -> Future.succeededFuture(framesOf(result)));
    }
    begun = true;
    if (data.isComplete()) {
      return Future.succeededFuture(Chunks.joined(List.of(headFrame, framesOf(data))));
    }
    firstData = data;
    return Future.succeededFuture(headFrame);
  }

  private Buffer framesOf(AsyncResult<Buffer> result) {
    if (result.failed()) {
      ended = true;
      return (result.cause() instanceof OriginFailure ? PeerFrame.BROKEN : PeerFrame.LOST).alone();
    }
    Buffer data = result.result();
    count.accept(data.length());
    position += data.length();
    ended = data.length() == 0 || position == length;
    if (data.length() == 0) {
      return PeerFrame.END.alone();
    }
    return ended
        ? Chunks.joined(List.of(PeerFrame.DATA.with(data), PeerFrame.END.alone()))
        : PeerFrame.DATA.with(data);
  }

  @Override
  public boolean hasEnded() {
    return ended;
  }

  @Override
  public void close() {
    body.close();
  }
}
