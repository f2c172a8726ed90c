package io.cloudlet.delivery;

import io.cloudlet.delivery.exchange.Answer;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Outcome;
import io.cloudlet.delivery.exchange.Outcome.Reason;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.exchange.Source;
import io.cloudlet.delivery.exchange.Traffic;
import io.cloudlet.delivery.origin.OriginConditions;
import io.cloudlet.delivery.peer.PeerAnswer;
import io.cloudlet.delivery.peer.PeerAsk;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.freshness.CacheControl;
import io.cloudlet.freshness.Outline;
import io.cloudlet.freshness.RedirectTarget;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Reuse;
import io.cloudlet.freshness.Staleness;
import io.cloudlet.freshness.Storability;
import io.cloudlet.freshness.Validators;
import io.cloudlet.freshness.Variants;
import io.cloudlet.store.Entry;
import io.vertx.core.Future;
import org.jspecify.annotations.Nullable;

/**
 * A HEAD. A fresh copy in the site answers it; otherwise the origin does, and no body is fetched.
 */
final class HeadRequest {
  private final Lane lane;
  private final Ask ask;
  private final Future<Void> gone;
  private @Nullable Fallback fallback;

  /** A head that serves if the origin fails. */
  private record Fallback(ReplyHead head, Source source) {}

  HeadRequest(Lane lane, Ask ask, Future<Void> gone) {
    this.lane = lane;
    this.ask = ask;
    this.gone = gone;
  }

  Future<Answer> answer() {
    Entry entry = lane.copies().find(ask);
    return lane.copies()
        .open(ask, entry)
        .compose(
            stored -> {
              stored.ifPresent(Reply::close);
              ReplyHead own =
                  stored
                      .map(Reply::head)
                      .filter(head -> ask.reuseOf(head) != Reuse.NONE)
                      .orElse(null);
              if (own != null && ask.reuseOf(own) == Reuse.SERVE) {
                return answerWith(own, Outcome.HIT);
              }
              return askAPeer().compose(theirs -> afterPeer(entry, own, theirs));
            });
  }

  private Future<Answer> afterPeer(
      @Nullable Entry entry, @Nullable ReplyHead own, PeerAnswer answer) {
    ReplyHead theirs =
        answer instanceof PeerAnswer.SameBody same && ask.reuseOf(same.head()) != Reuse.NONE
            ? same.head()
            : null;
    if (theirs != null && ask.reuseOf(theirs) == Reuse.SERVE) {
      return answerWith(theirs, Outcome.of(Source.PEER, Reason.MISS));
    }
    if (own != null && lane.servesOnError(ask, own)) {
      fallback = new Fallback(own, Source.LOCAL);
    } else if (theirs != null && lane.servesOnError(ask, theirs)) {
      fallback = new Fallback(theirs, Source.PEER);
    }
    return fallback != null && lane.origin().isSilent(ask)
        ? answerDespiteError(fallback, 0)
        : askOrigin(entry, own);
  }

  private Future<Answer> answerDespiteError(Fallback copy, int originStatus) {
    lane.commons().traffic().add(Traffic.Incident.STALE_ON_ERROR);
    return answerWith(copy.head(), new Outcome(copy.source(), Reason.STALE, originStatus, false));
  }

  private Future<PeerAnswer> askAPeer() {
    return lane.loop()
        .await(
            lane.commons()
                .discovery()
                .otherHolders(ask.url(), variant -> Variants.matches(variant, ask.fields())))
        .compose(
            holders ->
                holders.isEmpty()
                    ? Future.succeededFuture(PeerAnswer.None.ASK_ORIGIN)
                    : lane.askPeer(
                        holders.get(0),
                        ask,
                        new PeerAsk(ask.url(), ask.fields(), PeerAsk.HEAD_ONLY, false)));
  }

  private Future<Answer> askOrigin(@Nullable Entry entry, @Nullable ReplyHead own) {
    if (CacheControl.of(ask.fields()).onlyIfCached()) {
      return Future.failedFuture(Problem.notCached());
    }
    return lane.origin()
        .head(ask, conditionsWith(own), gone)
        .transform(
            result -> {
              ReplyHead head = result.failed() ? null : result.result().head();
              if (head != null) {
                result.result().close();
              }
              if (fallback != null && (head == null || Staleness.isError(head.status()))) {
                return answerDespiteError(fallback, head == null ? 0 : head.status());
              }
              if (head == null) {
                return Future.failedFuture(lane.withAdvice(result.cause(), ask, own));
              }

              if (own != null && head.status() == 304 && RedirectTarget.in(head) != null) {
                return answerWith(
                    Validators.updated(own, head),
                    new Outcome(Source.LOCAL, Reason.STALE, 304, false));
              }
              Future<Void> updated =
                  entry == null || own == null
                      ? Future.succeededFuture()
                      : update(entry, own, head);
              return updated.compose(
                  done ->
                      answerWith(
                          head, new Outcome(Source.ORIGIN, Reason.MISS, head.status(), false)));
            });
  }

  private OriginConditions conditionsWith(@Nullable ReplyHead own) {
    return own == null && ask.isSigned()
        ? OriginConditions.asSent(ask)
        : ask.isSigned()
            ? OriginConditions.knowing(own).keepingCoding()
            : OriginConditions.knowing(own);
  }

  // RFC 9111, 4.3.5.
  private Future<Void> update(Entry entry, ReplyHead own, ReplyHead current) {
    if (current.status() != 200 && current.status() != 404 && current.status() != 410) {
      return Future.succeededFuture();
    }
    boolean same =
        current.status() == own.status()
            && Validators.agree(current, own)
            && (current.length() < 0 || current.length() == Outline.wholeOf(own).length());
    ReplyHead renewed = Validators.updated(own, current);
    if (!same || !ask.keyFor(renewed).equals(entry.key())) {
      // What the origin tells one user says nothing of the others' copy.
      boolean forAll =
          !lane.mayBeGuarded(ask, own)
              && (!ask.hasCredentials() || Storability.isStorable(ask.fields(), current));
      return forAll ? lane.copies().remove(entry) : Future.succeededFuture();
    }
    // Without a validator, an equal length does not show that the body is the same.
    return Storability.isStorable(ask.fields(), renewed)
            && !Validators.conditionsFor(own).lines().isEmpty()
        ? lane.copies().refresh(ask, entry, renewed)
        : Future.succeededFuture();
  }

  private Future<Answer> answerWith(ReplyHead head, Outcome outcome) {
    return Future.succeededFuture(
        new Answer(
            Presentation.unlessClientHas(ask, new Reply(Outline.wholeOf(head), Body.EMPTY)),
            outcome));
  }
}
