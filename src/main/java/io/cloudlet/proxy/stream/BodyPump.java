package io.cloudlet.proxy.stream;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.streams.WriteStream;
import java.util.function.LongConsumer;

/** Copies a body to a connection, with one chunk in flight, and then closes the body. */
public final class BodyPump {
  private final EventLoop loop;
  private final Body body;
  private final long length;
  private final WriteStream<Buffer> sink;
  private final Promise<Void> done = Promise.promise();
  private long sent;
  private boolean writing;

  /** If the length is known (not negative), the last chunk and the end go out in one write. */
  public BodyPump(EventLoop loop, Body body, long length, WriteStream<Buffer> sink) {
    this.loop = loop;
    this.body = body;
    this.length = length;
    this.sink = sink;
  }

  /** Runs the copy. {@code count} gets the size of each chunk just before it is written. */
  public Future<Void> run(LongConsumer count) {
    if (!done.future().isComplete()) {
      body.next().onComplete(chunk -> write(chunk, count), this::stop);
    }
    return done.future();
  }

  private void write(Buffer chunk, LongConsumer count) {
    if (done.future().isComplete()) {
      return;
    }
    sent += chunk.length();
    count.accept(chunk.length());
    boolean last = chunk.length() == 0 || sent == length || body.hasEnded();
    writing = true;
    send(chunk, last)
        .onComplete(
            written -> {
              writing = false;
              if (written.failed() || done.future().isComplete()) {
                body.close();
                done.tryFail(written.cause());
              } else if (last) {
                body.close();
                done.complete();
              } else {
                loop.soon(() -> run(count));
              }
            });
  }

  private Future<Void> send(Buffer chunk, boolean last) {
    try {
      // WriteStream.end(T) is a write and then an end; HTTP messages override it with one write.
      return last ? sink.end(chunk) : sink.write(chunk);
    } catch (IllegalStateException alreadyClosed) {
      return Future.failedFuture(alreadyClosed);
    }
  }

  /** Aborts the copy. If a chunk is being written, the body stays open until that write ends. */
  public void stop(Throwable cause) {
    if (!writing) {
      body.close();
    }
    done.tryFail(cause);
  }
}
