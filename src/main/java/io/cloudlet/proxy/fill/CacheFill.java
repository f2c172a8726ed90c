package io.cloudlet.delivery.fill;

import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.Chunks;
import io.cloudlet.delivery.stream.Loop;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Span;
import io.cloudlet.store.ObjectKey;
import io.vertx.core.AsyncResult;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import java.io.EOFException;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One body on its way into the store, which any number of readers stream meanwhile.
 *
 * <p>Readers near the front share a small window in memory; those behind read the spool. So the
 * source runs at the disk's pace, and no reader waits for another. If the store will not take the
 * body, the window is all there is: the source runs at the readers' pace, and a reader that keeps
 * holding the others up is failed, to go on from the origin alone.
 *
 * <p>The last chunk is held back until the commit, so a client that has the whole body will find it
 * stored. All state belongs to one event loop; readers on other loops call across.
 */
public final class Fill {
  private static final Duration LINGER = Duration.ofSeconds(5);
  private static final Duration PATIENCE_STEP = Duration.ofMillis(100);
  private static final int PATIENCE_STEPS = 20;

  private final Loop loop;
  private final ObjectKey key;
  private final ReplyHead head;
  private final Body source;
  private final Spool spool;
  private final Window window;
  private final Runnable unlist;
  private final Set<Reader> readers = new LinkedHashSet<>();
  private final Spares.Permit spare;
  private long released;
  private boolean everRead;
  private boolean worthFinishing;
  private boolean pulling;
  private boolean ended;
  private boolean waitingForLaggards;
  private @Nullable Runnable cancelLinger;
  private @Nullable Throwable failure;

  /** {@code unlist} runs, maybe often, once new readers should look elsewhere. */
  public Fill(Loop loop, ObjectKey key, Reply reply, Spool spool, Spares spares, Runnable unlist) {
    spare = spares.permit();
    this.loop = loop;
    this.key = key;
    this.spool = spool;
    this.unlist = unlist;
    head = reply.head();
    source = reply.body();
    window = new Window(head.length());
  }

  public ObjectKey key() {
    return key;
  }

  public ReplyHead head() {
    return head;
  }

  /** Starts the fill, on its own loop, and returns its first reader. */
  public Reply start() {
    startUnread();
    return addReader(loop);
  }

  /** Starts the fill for readers that are yet to attach. */
  public void startUnread() {
    loop.soon(this::advance);
  }

  /** Another reader, for the given loop; empty if the start of the body is gone. */
  public Future<Optional<Reply>> attach(Loop readersLoop) {
    return readersLoop.callOn(
        loop,
        () ->
            Future.succeededFuture(
                hasStart() ? Optional.of(addReader(readersLoop)) : Optional.empty()));
  }

  private boolean hasStart() {
    return failure == null && window.start() <= spool.readable();
  }

  private Reply addReader(Loop readersLoop) {
    Reader reader = new Reader(readersLoop);
    readers.add(reader);
    everRead = true;
    stopLingering();
    return new Reply(head, reader);
  }

  private boolean isComplete() {
    return ended && !spool.isAccepting();
  }

  private void advance() {
    if (isComplete() || window.end() != head.length()) {
      released = window.end();
    }
    if (failure == null) {
      spool.catchUp(window, ended, this::advance);
      slideWindow();
      pull();
    }

    if (isComplete() || !hasStart()) {
      unlist.run();
    }
    readers.forEach(Reader::serve);
    if (!spool.isAccepting() && readers.stream().noneMatch(Reader::isOnSpool)) {
      spool.close();
    }
    if (ended || failure != null) {
      stopLingering();
    } else if (readers.isEmpty()) {
      linger();
    }
  }

  private void slideWindow() {
    while (window.start() + Window.BLOCK <= spool.readable()
        && (window.isFull() || laggards().allMatch(reader -> reader.position < window.start()))) {
      window.dropOldest();
    }
    if (spool.isAccepting()
        || ended
        || !window.isFull()
        || readers.stream().noneMatch(Reader::isAtFront)) {
      return;
    }
    while (window.isFull() && laggards().allMatch(reader -> reader.delays >= PATIENCE_STEPS)) {
      window.dropOldest();
    }
    if (window.isFull() && !waitingForLaggards) {
      waitingForLaggards = true;
      loop.after(
          PATIENCE_STEP,
          () -> {
            waitingForLaggards = false;
            laggards().forEach(reader -> reader.delays++);
            advance();
          });
    }
  }

  private Stream<Reader> laggards() {
    return readers.stream().filter(reader -> reader.position < window.start() + Window.BLOCK);
  }

  private void pull() {
    if (!pulling && !ended && !window.isFull()) {
      pulling = true;
      source.next().onComplete(result -> loop.soon(() -> received(result)));
    }
  }

  private void received(AsyncResult<Buffer> result) {
    pulling = false;
    if (result.failed()) {
      fail(result.cause());
      return;
    }
    window.append(result.result());
    ended = result.result().length() == 0;
    if (ended) {
      source.close();
    }
    advance();
  }

  // A client that dropped out often comes straight back; a body nobody wants only costs money.
  private void linger() {
    Runnable abandon =
        () -> {
          if (!ended) {
            fail(new EOFException("no one reads this body"));
          }
        };
    if (everRead && !(spool.isAccepting() && spare.take())) {
      abandon.run();
    } else if (cancelLinger == null && !worthFinishing) {
      cancelLinger = loop.after(LINGER, abandon);
    }
  }

  private void stopLingering() {
    spare.release();
    if (cancelLinger != null) {
      cancelLinger.run();
      cancelLinger = null;
    }
  }

  private void fail(Throwable cause) {
    if (failure == null) {
      failure = cause;
      source.close();
      spool.close();
      advance();
    }
  }

  private final class Reader implements Body {
    private final Loop readersLoop;
    private @Nullable Promise<Buffer> wanted;
    private long position;
    private int delays;

    Reader(Loop readersLoop) {
      this.readersLoop = readersLoop;
    }

    @Override
    public Future<Buffer> next() {
      return readersLoop.callOn(
          loop,
          () -> {
            if (!readers.contains(this)) {
              return Future.failedFuture("the body is closed");
            }
            Promise<Buffer> chunk = Promise.promise();
            wanted = chunk;
            advance();
            return chunk.future();
          });
    }

    @Override
    public boolean seek(Span span) {
      loop.soon(
          () -> {
            position = span.from();
            // Whoever takes part of a body is apt to come back for another, and would start it
            // afresh.
            worthFinishing |= span.length() < head.length();
          });
      return true;
    }

    boolean isAtFront() {
      return wanted != null && position >= released;
    }

    boolean isOnSpool() {
      return position < Math.min(window.start(), spool.readable());
    }

    void serve() {
      Promise<Buffer> chunk = wanted;
      if (chunk != null && (failure != null || position < released || isComplete())) {
        wanted = null;
        read().onSuccess(bytes -> position += bytes.length()).onComplete(chunk);
      }
    }

    private Future<Buffer> read() {
      if (failure != null) {
        return Future.failedFuture(failure);
      }
      if (position >= window.start()) {
        return Future.succeededFuture(
            position == released ? Chunks.END : window.read(position, released));
      }
      return isOnSpool()
          ? spool.read(position)
          : Future.failedFuture("the fill has left this reader behind");
    }

    @Override
    public void close() {
      loop.soon(
          () -> {
            if (readers.remove(this)) {
              if (wanted != null) {
                wanted.fail("the body is closed");
              }
              advance();
            }
          });
    }
  }
}
