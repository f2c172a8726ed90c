package io.cloudlet.marks;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.freshness.CacheTags;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.Outline;
import io.cloudlet.freshness.Purged;
import io.cloudlet.freshness.ReplyHead;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The marks that a node had applied at one moment. A request is bound by those of the epoch in
 * which it arrived. No method takes a lock.
 */
public final class Epoch {
  private static final String STAMP_NOTE = ":stamp";
  private static final String KNOWN_NOTE = ":known";
  private static final int MOST_MARKS_COMPARED = 256;
  private static final long UNSTAMPED = -1;
  private static final long OF_A_LOST_LEDGER = -2;

  private final Ledger ledger;
  private final long number;
  private final long unsureBelow;
  private final Knowledge known;
  private final String knownText;

  Epoch(Ledger ledger, long number, long unsureBelow, Knowledge known) {
    this.ledger = ledger;
    this.number = number;
    this.unsureBelow = unsureBelow;
    this.known = known;
    knownText = known.encode();
  }

  public long number() {
    return number;
  }

  public Knowledge known() {
    return known;
  }

  /** For a head from the origin, to a request of this epoch. */
  public ReplyHead stamp(ReplyHead head) {
    return head.withFields(head.fields().replacing(Fields.of(STAMP_NOTE, ledger.id() + number)));
  }

  private long stampOf(ReplyHead head) {
    String note = head.fields().get(STAMP_NOTE);
    return note == null
        ? UNSTAMPED
        : note.startsWith(ledger.id())
            ? Long.parseLong(note.substring(ledger.id().length()))
            : OF_A_LOST_LEDGER;
  }

  /**
   * A stored head as the marks leave it: the same one, a stale one, or null if its copy is gone.
   */
  public @Nullable ReplyHead judge(String url, ReplyHead head, long now) {
    long stamp = stampOf(head);
    Force force = stamp >= number ? null : ledger.coverage().on(url, head.fields(), stamp);
    if (stamp == OF_A_LOST_LEDGER && force != Force.HARD && !Outline.namesASlice(url)) {
      force = Force.MISSED;
    }
    return force == null
        ? head
        : switch (force) {
          case SOFT -> Purged.SOFT.applyTo(head, now);
          case MISSED ->
              Purged.MISSED.applyAsDoubt(
                  ledger.coverage().isSoftlyPurged(url, head.fields(), stamp)
                      ? Purged.SOFT.applyTo(head, now)
                      : head,
                  now);
          case HARD -> null;
        };
  }

  /** Whether the copy is from before a gap in which this node may have missed purges. */
  public boolean isUnsureOf(String url, ReplyHead head) {
    return unsureBelow > 0 && stampOf(head) < unsureBelow && !Outline.namesASlice(url);
  }

  /** Whether a stored copy needs a look, if it has passed all marks up to a number. */
  public boolean mayCover(String url, long since) {
    return ledger.coverage().mayCover(url, since);
  }

  /**
   * Whether no mark, up to this very moment, covers a reply that is on its way. Its head may be
   * unknown.
   */
  public boolean leavesAlone(String url, @Nullable ReplyHead head) {
    Coverage coverage = ledger.coverage();
    return (head == null
            ? !coverage.mayCover(url, number)
            : coverage.on(url, head.fields(), number) == null)
        && number >= ledger.retiredThrough();
  }

  /** Whether a request of this epoch may share the fetch of an earlier one. */
  public boolean mayShare(Epoch fetch, String url, @Nullable ReplyHead head) {
    return fetch.number >= number || (fetch.number >= unsureBelow && fetch.leavesAlone(url, head));
  }

  /** For a head that has passed this epoch's marks, and goes to a peer. */
  public ReplyHead vouch(ReplyHead head) {
    return head.withFields(head.fields().replacing(Fields.of(KNOWN_NOTE, knownText)));
  }

  /** A peer's head with this node's stamp; null if a mark that the peer lacks may cover it. */
  public @Nullable ReplyHead accept(String url, ReplyHead head) {
    String theirs = requireNonNullElse(head.fields().get(KNOWN_NOTE), "0");
    return theirs.equals(knownText)
            || hasPassedAllThatMatter(
                Knowledge.decode(theirs), Outline.wholeUrlOf(url), CacheTags.in(head.fields()))
        ? stamp(head.withFields(head.fields().without(List.of(KNOWN_NOTE))))
        : null;
  }

  private boolean hasPassedAllThatMatter(Knowledge theirs, String url, List<String> tags) {
    int compared = 0;
    for (String source : known.counts().keySet()) {
      for (long lacking = theirs.countOf(source) + 1; lacking <= known.countOf(source); lacking++) {
        Mark mark = ledger.find(source, lacking);
        if (mark == null || ++compared > MOST_MARKS_COMPARED || mark.scope().covers(url, tags)) {
          return false;
        }
      }
    }
    return theirs.era() >= known.era();
  }
}
