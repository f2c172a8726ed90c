package io.cloudlet.proxy.links;

import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.Chunks;
import io.cloudlet.proxy.stream.EventLoop;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.codec.compression.JdkZlibDecoder;
import io.netty.handler.codec.compression.ZlibWrapper;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;

/** Decodes a gzip body in small steps, so that no chunk is large, however well it compresses. */
final class GunzippedBody implements Body {
  // Deflate expands by at most 1032 to 1.
  private static final int STEP = 128;
  private static final int ENOUGH = 32 * 1024;

  private final EventLoop loop;
  private final Body source;
  private final JdkZlibDecoder decoder = new JdkZlibDecoder(ZlibWrapper.GZIP, true, 0);
  private final EmbeddedChannel channel = new EmbeddedChannel(decoder);
  private Buffer unread = Chunks.END;

  GunzippedBody(EventLoop loop, Body source) {
    this.loop = loop;
    this.source = source;
  }

  @Override
  public Future<Buffer> next() {
    Promise<Buffer> result = Promise.promise();
    readInto(result);
    return result.future();
  }

  private void readInto(Promise<Buffer> result) {
    if (!channel.isOpen()) {
      result.fail("the body is closed");
      return;
    }
    Future<Buffer> input = unread.length() > 0 ? Future.succeededFuture(unread) : source.next();
    input.onComplete(
        chunk -> {
          try {
            Buffer plain = decoded(chunk);
            if (plain.length() > 0 || chunk.length() == 0) {
              result.complete(plain);
            } else {
              loop.soon(() -> readInto(result));
            }
          } catch (RuntimeException e) {
            result.tryFail(new OriginFailure("The origin's page is not valid gzip."));
          }
        },
        result::fail);
  }

  private Buffer decoded(Buffer chunk) {
    Buffer plain = Buffer.buffer();
    int at = 0;
    while (at < chunk.length() && plain.length() < ENOUGH) {
      int end = Math.min(chunk.length(), at + STEP);
      channel.writeInbound(Unpooled.wrappedBuffer(chunk.getBytes(at, end)));
      at = end;
      for (ByteBuf part = channel.readInbound(); part != null; part = channel.readInbound()) {
        plain.appendBuffer(Chunks.wrap(part));
        part.release();
      }
    }
    unread = chunk.slice(at, chunk.length());
    return plain;
  }

  @Override
  public void close() {
    unread = Chunks.END;
    source.close();
    if (channel.isOpen()) {
      channel.finishAndReleaseAll();
    }
  }
}
