package io.cloudlet.proxy.stream;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.zip.CRC32C;

/** Chunks that share their bytes with an array or a Netty buffer. */
@SuppressWarnings("deprecation") // Vert.x 4 has no other way to do without a copy.
public final class Chunks {
  public static final Buffer END = wrap(Unpooled.EMPTY_BUFFER);

  private Chunks() {}

  public static Buffer wrap(ByteBuf bytes) {
    return Buffer.buffer(bytes);
  }

  public static Buffer wrap(byte[] bytes, int offset, int length) {
    return wrap(Unpooled.wrappedBuffer(bytes, offset, length));
  }

  public static Buffer joined(List<Buffer> chunks) {
    if (chunks.size() == 1) {
      return chunks.get(0);
    }
    ByteBuf[] parts = new ByteBuf[chunks.size()];
    Arrays.setAll(parts, i -> bytesOf(chunks.get(i)));
    return wrap(Unpooled.wrappedBuffer(parts));
  }

  /** Reads a body to its end or its failure, for the sake of what that stores, and closes it. */
  public static Future<Void> drain(EventLoop loop, Body body) {
    Promise<Void> over = Promise.promise();
    drain(loop, body, over);
    return over.future();
  }

  private static void drain(EventLoop loop, Body body, Promise<Void> over) {
    body.next()
        .onComplete(
            chunk -> {
              if (chunk.succeeded() && chunk.result().length() > 0) {
                loop.soon(() -> drain(loop, body, over));
              } else {
                body.close();
                over.complete();
              }
            });
  }

  /** Reads a body into memory, or its first {@code most} bytes and a few more if it is longer. */
  public static Future<byte[]> collect(EventLoop loop, Body body, int most) {
    Promise<byte[]> all = Promise.promise();
    collect(loop, body, most, Buffer.buffer(), all);
    return all.future();
  }

  private static void collect(
      EventLoop loop, Body body, int most, Buffer bytes, Promise<byte[]> all) {
    body.next()
        .onComplete(
            chunk -> {
              if (bytes.appendBuffer(chunk).length() > most || chunk.length() == 0) {
                all.complete(bytes.getBytes());
              } else {
                loop.soon(() -> collect(loop, body, most, bytes, all));
              }
            },
            all::fail);
  }

  /** A body whose start has already been read from it. */
  public static Body rejoined(byte[] start, Body rest) {
    return new Body() {
      private boolean begun = start.length == 0;

      @Override
      public Future<Buffer> next() {
        if (begun) {
          return rest.next();
        }
        begun = true;
        return Future.succeededFuture(wrap(start, 0, start.length));
      }

      @Override
      public void close() {
        rest.close();
      }
    };
  }

  /** A view that a socket may release without freeing the chunk. */
  public static ByteBuf bytesOf(Buffer chunk) {
    return Unpooled.unreleasableBuffer(chunk.getByteBuf());
  }

  public static void addTo(CRC32C checksum, Buffer chunk) {
    for (ByteBuffer part : chunk.getByteBuf().nioBuffers()) {
      checksum.update(part);
    }
  }
}
