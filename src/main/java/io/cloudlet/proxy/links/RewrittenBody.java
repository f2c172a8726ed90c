package io.cloudlet.proxy.links;

import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.Chunks;
import io.cloudlet.proxy.stream.EventLoop;
import io.cloudlet.proxy.stream.SplitBody;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.Semaphore;

/**
 * A body that passes through a {@link DocumentRewriter}, one chunk in each task of the event loop.
 */
final class RewrittenBody implements Body {
  private static final int MAX_PIECE = 32 * 1024;
  // A rewriter holds what it has not yet put out, which for one long string can be megabytes. Only
  // a
  // few bodies of the process may hold that much, and the others wait.
  private static final int MAX_HELD_WITHOUT_PERMIT = 128 * 1024;
  private static final Semaphore PERMITS = new Semaphore(2);
  private static final Duration RETRY = Duration.ofMillis(50);
  private static final int MAX_RETRIES = 600;

  private final EventLoop loop;
  private final Body source;
  private final DocumentRewriter rewriter;
  private long held;
  private boolean hasPermit;
  private int retries;
  private boolean ended;
  private boolean closed;

  RewrittenBody(EventLoop loop, Body source, DocumentRewriter rewriter) {
    this.loop = loop;
    this.source = new SplitBody(source, MAX_PIECE);
    this.rewriter = rewriter;
  }

  @Override
  public Future<Buffer> next() {
    releasePermit();
    Promise<Buffer> result = Promise.promise();
    readInto(result);
    return result.future();
  }

  private void readInto(Promise<Buffer> result) {
    if (ended) {
      result.complete(Chunks.END);
      return;
    }
    if (held > MAX_HELD_WITHOUT_PERMIT && !hasPermit && !closed) {
      hasPermit = PERMITS.tryAcquire();
      if (!hasPermit) {
        if (retries++ < MAX_RETRIES) {
          loop.after(RETRY, () -> readInto(result));
        } else {
          result.fail(
              new Problem(503, "Too many pages with very long strings are being rewritten."));
        }
        return;
      }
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
      byte[] ready = rewriter.accept(chunk.getBytes());
      held = ready.length > 0 ? chunk.length() : held + chunk.length();
      return ready;
    } catch (IOException e) {
      throw new OriginFailure(
          "The origin's page is not valid JSON, so its links cannot be rewritten.");
    }
  }

  private void releasePermit() {
    if (hasPermit) {
      hasPermit = false;
      PERMITS.release();
    }
  }

  @Override
  public void close() {
    closed = true;
    releasePermit();
    source.close();
  }
}
