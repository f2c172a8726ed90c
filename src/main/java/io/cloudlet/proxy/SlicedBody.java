package io.cloudlet.delivery;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.exchange.Outcome;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.exchange.Source;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.Chunks;
import io.cloudlet.delivery.stream.Excerpt;
import io.cloudlet.freshness.ByteRanges;
import io.cloudlet.freshness.Outline;
import io.cloudlet.freshness.Part;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Span;
import io.cloudlet.freshness.Validators;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import org.jspecify.annotations.Nullable;

/**
 * The body of an outline, read slice by slice, each from wherever it is. A slice that breaks off is
 * asked for again. If the origin turns out to mishandle ranges, the rest comes from a whole copy.
 */
final class SlicedBody implements Body {
  private static final int TRIES_WITHOUT_PROGRESS = 3;

  private final Lane lane;
  private final Ask ask;
  private final ReplyHead head;
  private final Outline outline;
  private final ReadAhead ahead;
  private ReadAhead.@Nullable Opening opening;
  private @Nullable Piece piece;
  private long position;
  private long end;
  private int failures;
  private boolean unsliced;
  private boolean closed;

  /** An open slice or whole copy, and where it lies in the body. */
  private record Piece(Excerpt body, Span span, Outcome outcome) {}

  SlicedBody(Lane lane, Ask ask, ReplyHead head, Outline outline) {
    this.lane = lane;
    this.ask = ask;
    this.head = head;
    this.outline = outline;
    end = outline.length();
    ahead = new ReadAhead(lane, slice -> ask.forSlice(head, outline, slice));
  }

  /** Opens the first slice wanted, while a failure can still change the reply. */
  Future<Outcome> prime() {
    return piece()
        .compose(
            first -> Future.succeededFuture(first.outcome()),
            failure -> recover(failure).compose(again -> prime()));
  }

  @Override
  public boolean seek(Span span) {
    position = span.from();
    end = span.to();
    if (piece != null && position < piece.span().to()) {
      piece.body().seek(wantedOf(piece.span()));
    }
    return true;
  }

  private Span wantedOf(Span held) {
    return new Span(position - held.from(), Math.min(end, held.to()) - held.from());
  }

  @Override
  public Future<Buffer> next() {
    if (position == end) {
      return Future.succeededFuture(Chunks.END);
    }
    return piece()
        .compose(open -> open.body().next().map(chunk -> counted(open, chunk)))
        .recover(failure -> recover(failure).compose(again -> next()));
  }

  private Buffer counted(Piece from, Buffer chunk) {
    position += chunk.length();
    failures = 0;
    if (from.outcome().source() == Source.LOCAL && !ask.isOwn()) {
      lane.commons().traffic().on(ask.url()).addLocalBytes(chunk.length());
    }
    return chunk;
  }

  private Future<Piece> piece() {
    if (closed) {
      return Future.failedFuture("the body is closed");
    }
    if (piece != null) {
      if (position < piece.span().to()) {
        return Future.succeededFuture(piece);
      }
      ahead.sliceFinished();
      dropPiece();
    }
    long slice = Outline.sliceAt(position);
    ReadAhead.Opening started = unsliced ? openWhole() : ahead.take(slice);
    opening = started;
    return started
        .answer()
        .map(
            answer -> {
              Span span = unsliced ? new Span(0, outline.length()) : outline.spanOf(slice);
              ReplyHead found = answer.reply().head();
              if (closed
                  || found.length() != span.length()
                  || (unsliced && !Validators.agree(found, head))) {
                answer.reply().close();
                throw new SliceFetch.Mismatch(Part.CHANGED);
              }
              piece =
                  new Piece(
                      new Excerpt(lane.loop(), answer.reply().body(), wantedOf(span)),
                      span,
                      answer.outcome());
              if (!unsliced) {

                // A prefetch must be able to give way soon.
                ahead.extend(
                    slice,
                    Math.min(Outline.sliceAt(end - 1), ask.isOwn() ? slice + 1 : Long.MAX_VALUE));
              }
              return piece;
            });
  }

  private ReadAhead.Opening openWhole() {
    Promise<Void> unwanted = Promise.promise();
    return new ReadAhead.Opening(
        Lookup.find(
            lane,
            ask.without(ByteRanges.FIELDS).without(Validators.CLIENT_CONDITIONS),
            unwanted.future()),
        unwanted);
  }

  /** Succeeds if another try is worth it. */
  private Future<Void> recover(Throwable failure) {
    dropPiece();
    boolean timedOut = failure instanceof Problem problem && problem.status() == 504;
    if (closed || unsliced || timedOut) {
      return Future.failedFuture(failure);
    }
    if (SliceFetch.Mismatch.is(failure, Part.CHANGED)) {
      // The client's retry, on any node, must not meet this outline again.
      lane.commons().unsliceable().versionGone(ask.url(), outline);
      lane.copies().removeSlices(ask.url(), outline);
      return lane.invalidateInSite(ask.url()).compose(done -> Future.failedFuture(failure));
    }
    if (SliceFetch.Mismatch.is(failure, Part.MISHANDLED)) {
      lane.commons().unsliceable().add(ask.url());
      lane.copies().removeSlices(ask.url(), outline);
      ahead.cancelAll();
      unsliced = true;
      return Future.succeededFuture();
    }
    return ++failures < TRIES_WITHOUT_PROGRESS
        ? Future.succeededFuture()
        : Future.failedFuture(failure instanceof Problem ? failure : OriginFailure.of(failure));
  }

  private void dropPiece() {
    if (piece != null) {
      piece.body().close();
      piece = null;
    }
  }

  @Override
  public void close() {
    closed = true;
    dropPiece();
    ahead.cancelAll();
    if (opening != null) {
      opening.cancel();
    }
  }
}
