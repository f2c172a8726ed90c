package io.cloudlet.proxy.stream;

import io.cloudlet.core.http.ByteSpan;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import java.io.EOFException;
import java.util.function.UnaryOperator;

/**
 * Fails a body that does not have its declared length, and translates every failure with the
 * function that its owner supplies.
 */
public final class CheckedBody implements Body {
  private final Body body;
  private final long length;
  private final UnaryOperator<Throwable> explain;
  private long position;

  /** A negative length is not checked. */
  public CheckedBody(Body body, long length, UnaryOperator<Throwable> explain) {
    this.body = body;
    this.length = length;
    this.explain = explain;
  }

  @Override
  public Future<Buffer> next() {
    return body.next()
        .compose(this::check)
        .recover(failure -> Future.failedFuture(explain.apply(failure)));
  }

  @Override
  public boolean seek(ByteSpan span) {
    boolean moved = body.seek(span);
    position = moved ? span.from() : position;
    return moved;
  }

  private Future<Buffer> check(Buffer chunk) {
    position += chunk.length();
    boolean wrong = length >= 0 && (chunk.length() == 0 ? position != length : position > length);
    return wrong
        ? Future.failedFuture(
            new EOFException("the body does not have the promised " + length + " bytes"))
        : Future.succeededFuture(chunk);
  }

  @Override
  public void close() {
    body.close();
  }
}
