package io.cloudlet.proxy.stream;

import io.cloudlet.core.http.ByteSpan;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import java.io.EOFException;

/**
 * Reads one span of a body at a time, in ascending order. If the underlying body cannot seek, the
 * bytes in between are read and dropped.
 */
public final class RangedBody implements Body {
  private final EventLoop loop;
  private final Body body;
  private Buffer unread = Chunks.END;
  private long unreadAt;
  private long position;
  private long end;

  public RangedBody(EventLoop loop, Body body, ByteSpan first) {
    this.loop = loop;
    this.body = body;
    seek(first);
  }

  @Override
  public boolean seek(ByteSpan span) {
    position = span.from();
    end = span.to();
    if (body.seek(span)) {
      unread = Chunks.END;
      unreadAt = position;
    }
    return true;
  }

  @Override
  public Future<Buffer> next() {
    Promise<Buffer> chunk = Promise.promise();
    readInto(chunk);
    return chunk.future();
  }

  private void readInto(Promise<Buffer> result) {
    long unreadEnd = unreadAt + unread.length();
    if (position == end) {
      result.complete(Chunks.END);
    } else if (position < unreadEnd) {
      Buffer wanted =
          unread.slice((int) (position - unreadAt), (int) (Math.min(end, unreadEnd) - unreadAt));
      position += wanted.length();
      result.complete(wanted);
    } else {
      body.next()
          .onComplete(
              chunk -> {
                unreadAt = unreadEnd;
                unread = chunk;
                if (chunk.length() == 0) {
                  result.fail(new EOFException("the body ends before the range does"));
                } else if (position < unreadAt + chunk.length()) {
                  readInto(result);
                } else {
                  loop.soon(() -> readInto(result));
                }
              },
              result::fail);
    }
  }

  @Override
  public void close() {
    // The chunks of a closed body must not be used.
    unread = Chunks.END;
    body.close();
  }
}
