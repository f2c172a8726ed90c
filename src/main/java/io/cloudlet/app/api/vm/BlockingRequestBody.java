package io.cloudlet.app.api.vm;

import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.TimeUnit;

/**
 * A request's body as an {@link InputStream}. The event loop fills a queue, and one worker thread
 * reads from it.
 *
 * <p>The socket is paused while the queue is full, so a client sends only as fast as the worker
 * reads. {@code 100 Continue} is sent at the first read, so a request that is refused earlier costs
 * no upload.
 */
final class BlockingRequestBody extends InputStream {
  private static final int MAX_QUEUED = 1 << 20;

  private final HttpServerRequest request;
  private final Context loop;
  private final Duration timeout;
  private final Deque<Buffer> queue = new ArrayDeque<>();
  private int queued;
  private int taken;
  private boolean paused = true;
  private boolean continueHandled;
  private boolean ended;
  private boolean broken;
  private boolean discarding;

  /** Call this on the request's event loop. */
  BlockingRequestBody(HttpServerRequest request, Context loop, Duration timeout) {
    this.request = request;
    this.loop = loop;
    this.timeout = timeout;
    request.pause();
    ended = request.isEnded();
    if (!ended) {
      request
          .handler(this::arrived)
          .endHandler(end -> close(true))
          .exceptionHandler(cause -> close(false));
    }
  }

  private synchronized void arrived(Buffer bytes) {
    if (discarding || bytes.length() == 0) {
      return;
    }
    queue.add(bytes);
    queued += bytes.length();
    if (queued >= MAX_QUEUED && !paused) {
      paused = true;
      request.pause();
    }
    notifyAll();
  }

  /** Notes that no more bytes will come. Unless the body is whole, a read past its end fails. */
  synchronized void close(boolean whole) {
    ended |= whole && !broken;
    broken |= !ended;
    notifyAll();
  }

  synchronized boolean hasEnded() {
    return ended;
  }

  synchronized void discardTheRest() {
    discarding = true;
    queue.clear();
    resume();
  }

  private void resume() {
    if (paused && !ended) {
      paused = false;
      loop.runOnContext(now -> resumeUnlessFull());
    }
  }

  private synchronized void resumeUnlessFull() {
    if (!paused) {
      request.resume();
    }
  }

  @Override
  public int read() throws IOException {
    byte[] one = new byte[1];
    return read(one, 0, 1) < 0 ? -1 : one[0] & 0xFF;
  }

  @Override
  public int read(byte[] out, int at, int length) throws IOException {
    if (!continueHandled && "100-continue".equalsIgnoreCase(request.getHeader("Expect"))) {
      request.response().writeContinue();
    }
    continueHandled = true;
    return length == 0 ? 0 : take(out, at, length);
  }

  private synchronized int take(byte[] out, int at, int length) throws IOException {
    if (queued <= MAX_QUEUED / 2) {
      resume();
    }
    for (long deadline = System.nanoTime() + timeout.toNanos(); queue.isEmpty(); ) {
      if (ended) {
        return -1;
      }
      if (broken || System.nanoTime() - deadline >= 0) {
        throw new EOFException("the body broke off");
      }
      try {
        TimeUnit.NANOSECONDS.timedWait(this, deadline - System.nanoTime());
      } catch (InterruptedException e) {
        throw new InterruptedIOException();
      }
    }
    Buffer first = queue.element();
    int count = Math.min(length, first.length() - taken);
    first.getBytes(taken, taken + count, out, at);
    queued -= count;
    taken += count;
    if (taken == first.length()) {
      queue.remove();
      taken = 0;
    }
    return count;
  }
}
