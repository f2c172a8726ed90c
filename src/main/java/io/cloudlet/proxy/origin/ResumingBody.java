package io.cloudlet.proxy.origin;

import io.cloudlet.core.http.ByteSpan;
import io.cloudlet.core.http.RangeOutcome;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.Validators;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.CheckedBody;
import io.cloudlet.proxy.stream.Chunks;
import io.cloudlet.proxy.stream.EventLoop;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * A body from a peer, a file or a shared fill that resumes from the origin if that source fails.
 *
 * <p>With a strong validator only the rest is fetched. Otherwise the whole body is fetched, and its
 * start must have the checksum of what was already sent. A reader therefore gets one whole version
 * or a failure.
 */
public final class ResumingBody implements Body {
  private final EventLoop loop;
  private final OriginClient origin;
  private final CacheRequest request;
  private final ResponseHead head;
  private final CRC32C sent = new CRC32C();
  private final Body first;
  private @Nullable Body rest;
  private long position;
  private boolean rangesFail;
  private boolean jumped;
  private boolean closed;

  private ResumingBody(
      EventLoop loop, OriginClient origin, CacheRequest request, Response response) {
    this.loop = loop;
    this.origin = origin;
    this.request = request;
    head = response.head();
    first = response.body();
  }

  public static Response around(
      Response response, EventLoop loop, OriginClient origin, CacheRequest request) {
    return new Response(
        response.head(),
        new CheckedBody(
            new ResumingBody(loop, origin, request, response),
            response.head().length(),
            OriginFailure::of));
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
  public boolean seek(ByteSpan span) {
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
    ByteSpan missing = new ByteSpan(position, head.length());
    OriginConditions conditions =
        position == 0 || head.length() < 0 || rangesFail || request.isSigned()
            ? OriginConditions.NONE
            : OriginConditions.continuing(head, missing);
    if (jumped && !Validators.allowsRanges(head)) {
      return Future.failedFuture(new OriginFailure("The copy was lost in mid-transfer."));
    }
    return origin
        .get(request, conditions)
        .compose(
            response -> {
              rest = response.body();
              if (closed) {
                response.close();
              } else if (RangeOutcome.of(response.head(), head, missing) == RangeOutcome.EXACT) {
                return response.body().next();
              } else if (response.head().status() == head.status()
                  && Validators.agree(response.head(), head)) {
                Promise<Buffer> firstNew = Promise.promise();
                skip(response.body(), position, new CRC32C(), firstNew);
                return firstNew.future();
              }
              // The origin mishandles ranges, so the start must be fetched again after all.
              if (!closed
                  && response.head().status() == 206
                  && RangeOutcome.of(response.head(), head, missing) == RangeOutcome.MISHANDLED
                  && !rangesFail) {
                response.close();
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
