package io.cloudlet.core.purge;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.core.http.CacheTags;
import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.PurgeStatus;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.SliceManifest;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The marks that a node had applied at one moment. A request is bound by those of the epoch in
 * which it arrived. No method takes a lock.
 */
public final class PurgeEpoch {
  private static final String STAMP_NOTE = ":stamp";
  private static final String KNOWN_NOTE = ":known";
  private static final int MAX_RECORDS_COMPARED = 256;
  private static final long UNSTAMPED = -1;
  private static final long OF_A_LOST_LOG = -2;

  private final PurgeLog purgeLog;
  private final long number;
  private final long unsureBelow;
  private final VersionVector known;
  private final String knownText;

  PurgeEpoch(PurgeLog purgeLog, long number, long unsureBelow, VersionVector known) {
    this.purgeLog = purgeLog;
    this.number = number;
    this.unsureBelow = unsureBelow;
    this.known = known;
    knownText = known.encode();
  }

  public long number() {
    return number;
  }

  public VersionVector known() {
    return known;
  }

  /** For a head from the origin, to a request of this epoch. */
  public ResponseHead stamp(ResponseHead head) {
    return head.withHeaders(
        head.headers().replacing(Headers.of(STAMP_NOTE, purgeLog.id() + number)));
  }

  private long stampOf(ResponseHead head) {
    String note = head.headers().get(STAMP_NOTE);
    return note == null
        ? UNSTAMPED
        : note.startsWith(purgeLog.id())
            ? Long.parseLong(note.substring(purgeLog.id().length()))
            : OF_A_LOST_LOG;
  }

  /**
   * A stored head as the marks leave it: the same one, a stale one, or null if its copy is gone.
   */
  public @Nullable ResponseHead applyPurges(String url, ResponseHead head, long now) {
    long stamp = stampOf(head);
    PurgeMode mode = stamp >= number ? null : purgeLog.index().on(url, head.headers(), stamp);
    if (stamp == OF_A_LOST_LOG && mode != PurgeMode.HARD && !SliceManifest.namesASlice(url)) {
      mode = PurgeMode.MISSED;
    }
    return mode == null
        ? head
        : switch (mode) {
          case SOFT -> PurgeStatus.SOFT.applyTo(head, now);
          case MISSED ->
              PurgeStatus.MISSED.applyAsDoubt(
                  purgeLog.index().isSoftlyPurged(url, head.headers(), stamp)
                      ? PurgeStatus.SOFT.applyTo(head, now)
                      : head,
                  now);
          case HARD -> null;
        };
  }

  /** Whether the copy is from before a gap in which this node may have missed purges. */
  public boolean predatesCatchUp(String url, ResponseHead head) {
    return unsureBelow > 0 && stampOf(head) < unsureBelow && !SliceManifest.namesASlice(url);
  }

  /** Whether a stored copy needs a look, if it has passed all marks up to a number. */
  public boolean mayCover(String url, long since) {
    return purgeLog.index().mayCover(url, since);
  }

  /**
   * Whether no mark, up to this very moment, covers a reply that is on its way. Its head may be
   * unknown.
   */
  public boolean isUnpurged(String url, @Nullable ResponseHead head) {
    PurgeIndex index = purgeLog.index();
    return (head == null
            ? !index.mayCover(url, number)
            : index.on(url, head.headers(), number) == null)
        && number >= purgeLog.retiredThrough();
  }

  /** Whether a request of this epoch may share the fetch of an earlier one. */
  public boolean mayShare(PurgeEpoch fetch, String url, @Nullable ResponseHead head) {
    return fetch.number >= number || (fetch.number >= unsureBelow && fetch.isUnpurged(url, head));
  }

  /** For a head that has passed this epoch's marks, and goes to a peer. */
  public ResponseHead withVersionVector(ResponseHead head) {
    return head.withHeaders(head.headers().replacing(Headers.of(KNOWN_NOTE, knownText)));
  }

  /** A peer's head with this node's stamp; null if a mark that the peer lacks may cover it. */
  public @Nullable ResponseHead accept(String url, ResponseHead head) {
    String theirs = requireNonNullElse(head.headers().get(KNOWN_NOTE), "0");
    return theirs.equals(knownText)
            || hasPassedAllThatMatter(
                VersionVector.decode(theirs),
                SliceManifest.wholeUrlOf(url),
                CacheTags.in(head.headers()))
        ? stamp(head.withHeaders(head.headers().without(List.of(KNOWN_NOTE))))
        : null;
  }

  private boolean hasPassedAllThatMatter(VersionVector theirs, String url, List<String> tags) {
    int compared = 0;
    for (String source : known.counts().keySet()) {
      for (long lacking = theirs.countOf(source) + 1; lacking <= known.countOf(source); lacking++) {
        PurgeRecord purge = purgeLog.find(source, lacking);
        if (purge == null || ++compared > MAX_RECORDS_COMPARED || purge.scope().covers(url, tags)) {
          return false;
        }
      }
    }
    return theirs.era() >= known.era();
  }
}
