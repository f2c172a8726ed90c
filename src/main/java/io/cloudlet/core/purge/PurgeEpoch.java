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
 * The purge records that a node had applied at one moment. A request takes the current epoch when
 * it arrives, and must not be served a copy that those records cover. Any thread may call it, and
 * no method takes a lock.
 */
public final class PurgeEpoch {
  private static final String STAMP_HEADER = ":stamp";
  private static final String VERSION_VECTOR_HEADER = ":known";
  private static final int MAX_RECORDS_COMPARED = 256;
  private static final long UNSTAMPED = -1;
  private static final long STAMPED_BY_LOST_LOG = -2;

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

  /** Stamps a head that the origin sent for a request of this epoch. */
  public ResponseHead stamp(ResponseHead head) {
    return head.withHeaders(
        head.headers().replacing(Headers.of(STAMP_HEADER, purgeLog.id() + number)));
  }

  private long stampOf(ResponseHead head) {
    String value = head.headers().get(STAMP_HEADER);
    return value == null
        ? UNSTAMPED
        : value.startsWith(purgeLog.id())
            ? Long.parseLong(value.substring(purgeLog.id().length()))
            : STAMPED_BY_LOST_LOG;
  }

  /**
   * Applies the purge records newer than a stored head's stamp. Returns the same head if none
   * covers it, a stale head if it must be revalidated, or null if it is hard-purged.
   */
  public @Nullable ResponseHead applyPurges(String url, ResponseHead head, long now) {
    long stamp = stampOf(head);
    PurgeMode mode =
        stamp >= number ? null : purgeLog.index().strongestCovering(url, head.headers(), stamp);
    if (stamp == STAMPED_BY_LOST_LOG && mode != PurgeMode.HARD && !SliceManifest.namesASlice(url)) {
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

  /**
   * Whether the node is catching up on purges, and the copy was stamped before the catch-up began.
   */
  public boolean predatesCatchUp(String url, ResponseHead head) {
    return unsureBelow > 0 && stampOf(head) < unsureBelow && !SliceManifest.namesASlice(url);
  }

  /** Whether a record newer than {@code since} may cover the URL. Any purge by tag counts. */
  public boolean mayCover(String url, long since) {
    return purgeLog.index().mayCover(url, since);
  }

  /**
   * Whether no record applied since this epoch, up to the present, covers a response that is being
   * fetched. The head is null if it has not arrived. The result is false if a newer record has
   * already been retired.
   */
  public boolean isUnpurged(String url, @Nullable ResponseHead head) {
    PurgeIndex index = purgeLog.index();
    return (head == null
            ? !index.mayCover(url, number)
            : index.strongestCovering(url, head.headers(), number) == null)
        && number >= purgeLog.retiredThrough();
  }

  /**
   * Whether a request of this epoch may join a shared fetch that began in the epoch {@code fetch}.
   */
  public boolean mayShare(PurgeEpoch fetch, String url, @Nullable ResponseHead head) {
    return fetch.number >= number || (fetch.number >= unsureBelow && fetch.isUnpurged(url, head));
  }

  /**
   * Adds this epoch's version vector to a head for a peer. Purges must already be applied to it.
   */
  public ResponseHead withVersionVector(ResponseHead head) {
    return head.withHeaders(head.headers().replacing(Headers.of(VERSION_VECTOR_HEADER, knownText)));
  }

  /**
   * Returns a peer's head with this node's stamp, or null if it may be covered by a purge record
   * that the peer has not applied.
   */
  public @Nullable ResponseHead accept(String url, ResponseHead head) {
    String theirs = requireNonNullElse(head.headers().get(VERSION_VECTOR_HEADER), "0");
    return theirs.equals(knownText)
            || peerHasAllCoveringRecords(
                VersionVector.decode(theirs),
                SliceManifest.wholeUrlOf(url),
                CacheTags.in(head.headers()))
        ? stamp(head.withHeaders(head.headers().without(List.of(VERSION_VECTOR_HEADER))))
        : null;
  }

  private boolean peerHasAllCoveringRecords(VersionVector theirs, String url, List<String> tags) {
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
