package io.cloudlet.proxy.links;

import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.Chunks;
import io.cloudlet.proxy.stream.EventLoop;
import io.cloudlet.proxy.stream.SplitBody;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import java.io.IOException;

/**
 * A body that passes through a {@link DocumentRewriter}, one chunk in each task of the event loop.
 */
final class RewrittenBody implements Body {
  private static final int MAX_PIECE = 32 * 1024;

  private final EventLoop loop;
  private final Body source;
  private final DocumentRewriter rewriter;
  private boolean ended;

  RewrittenBody(EventLoop loop, Body source, DocumentRewriter rewriter) {
    this.loop = loop;
    this.source = new SplitBody(source, MAX_PIECE);
    this.rewriter = rewriter;
  }

  @Override
  public Future<Buffer> next() {
    Promise<Buffer> result = Promise.promise();
    readInto(result);
    return result.future();
  }

  private void readInto(Promise<Buffer> result) {
    if (ended) {
      result.complete(Chunks.END);
      return;
    }
    source
        .next()
        .map(this::rewritten)
        .onComplete(
            bytes -> {
              if (bytes.length > 0) {
                result.complete(Chunks.wrap(bytes, 0, bytes.length));
              } else {
                loop.soon(() -> readInto(result));
              }
            },
            result::fail);
  }

  private byte[] rewritten(Buffer chunk) {
    ended = chunk.length() == 0;
    try {
      return rewriter.accept(chunk.getBytes());
    } catch (IOException e) {
      throw new OriginFailure(
          "The origin's page is not valid JSON, so its links cannot be rewritten.");
    }
  }

  @Override
  public void close() {
    source.close();
  }
}
