package io.cloudlet.delivery.origin;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.CheckedBody;
import io.cloudlet.delivery.stream.Chunks;
import io.cloudlet.delivery.stream.Loop;
import io.cloudlet.freshness.Part;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Span;
import io.cloudlet.freshness.Validators;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * A body from a peer, a file or a shared fill that goes on from the origin if that source fails.
 *
 * <p>With a strong validator only the rest is fetched. Otherwise the whole body is, and its start
 * must have the checksum of what was already sent. So a reader gets one whole version or a failure.
 */
public final class ResumingBody implements Body {
  private final Loop loop;
  private final OriginClient origin;
  private final Ask ask;
  private final ReplyHead head;
  private final CRC32C sent = new CRC32C();
  private final Body first;
  private @Nullable Body rest;
  private long position;
  private boolean rangesFail;
  private boolean jumped;
  private boolean closed;

  private ResumingBody(Loop loop, OriginClient origin, Ask ask, Reply reply) {
    this.loop = loop;
    this.origin = origin;
    this.ask = ask;
    head = reply.head();
    first = reply.body();
  }

  public static Reply around(Reply reply, Loop loop, OriginClient origin, Ask ask) {
    return new Reply(
        reply.head(),
        new CheckedBody(
            new ResumingBody(loop, origin, ask, reply), reply.head().length(), OriginFailure::of));
  }

  @Override
  public Future<Buffer> next() {
    if (rest != null) {
      return rest.next();
    }
    return first
        .next()
        .compose(
            chunk -> {
              position += chunk.length();
              Chunks.addTo(sent, chunk);
              return Future.succeededFuture(chunk);
            },
            failure ->
                closed || failure instanceof OriginFailure
                    ? Future.failedFuture(failure)
                    : resume());
  }

  @Override
  public boolean seek(Span span) {
    if (rest != null || !first.seek(span)) {
      return false;
    }
    jumped |= span.from() != position;
    position = span.from();
    return true;
  }

  private Future<Buffer> resume() {
    first.close();
    if (position == head.length()) {
      return Future.succeededFuture(Chunks.END);
    }
    Span missing = new Span(position, head.length());
    OriginConditions conditions =
        position == 0 || head.length() < 0 || rangesFail || ask.isSigned()
            ? OriginConditions.NONE
            : OriginConditions.continuing(head, missing);
    if (jumped && Validators.strong(head) == null) {
      return Future.failedFuture(new OriginFailure("The copy was lost in mid-transfer."));
    }
    return origin
        .get(ask, conditions)
        .compose(
            reply -> {
              rest = reply.body();
              if (closed) {
                reply.close();
              } else if (Part.of(reply.head(), head, missing) == Part.EXACT) {
                return reply.body().next();
              } else if (reply.head().status() == head.status()
                  && Validators.agree(reply.head(), head)) {
                Promise<Buffer> firstNew = Promise.promise();
                skip(reply.body(), position, new CRC32C(), firstNew);
                return firstNew.future();
              }
              // The origin mishandles ranges, so the start must be fetched again after all.
              if (!closed
                  && reply.head().status() == 206
                  && Part.of(reply.head(), head, missing) == Part.MISHANDLED
                  && !rangesFail) {
                reply.close();
                rangesFail = true;
                return resume();
              }
              return Future.failedFuture(changed());
            });
  }

  private void skip(Body whole, long left, CRC32C skipped, Promise<Buffer> firstNew) {
    whole
        .next()
        .onComplete(
            chunk -> {
              int known = (int) Math.min(left, chunk.length());
              Chunks.addTo(skipped, chunk.slice(0, known));
              if (chunk.length() > 0 && known == chunk.length()) {
                loop.soon(() -> skip(whole, left - known, skipped, firstNew));
              } else if (known == left && (jumped || skipped.getValue() == sent.getValue())) {
                firstNew.complete(chunk.slice(known, chunk.length()));
              } else {
                firstNew.fail(changed());
              }
            },
            firstNew::fail);
  }

  private static OriginFailure changed() {
    return new OriginFailure("The object changed at the origin during the transfer.");
  }

  @Override
  public void close() {
    closed = true;
    first.close();
    if (rest != null) {
      rest.close();
    }
  }
}
