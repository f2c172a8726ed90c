package io.cloudlet.consistency;

import io.cloudlet.core.purge.PurgeLog;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;

/**
 * Tracks whether this node may have missed a purge, and tells the purge log when catch-up begins
 * and ends. Any thread may call it.
 *
 * <p>After a gap the node is not caught up until it has tried every known peer, and has synced
 * either with all those it awaits or with one witness that is itself caught up. If a peer has lost
 * records or is forgotten, and no witness is caught up, no one knows what was purged, so the whole
 * site revalidates.
 */
final class CatchUpState {
  private final PurgeLog purgeLog;
  private final BooleanSupplier brokerCaughtUp;
  private final Set<String> awaited = new TreeSet<>();
  private final Set<String> witnesses = new HashSet<>();
  private final Set<String> untried = new HashSet<>();
  private boolean catchingUp;
  private boolean awaitsBroker;
  private boolean confirmedByWitness;
  private boolean witnessLost;
  private long gaps;

  CatchUpState(PurgeLog purgeLog, BooleanSupplier brokerCaughtUp) {
    this.purgeLog = purgeLog;
    this.brokerCaughtUp = brokerCaughtUp;
  }

  /**
   * Begins catch-up after a gap, unless there is no one to wait for.
   *
   * @param toHearFrom the peers that may have accepted a purge during the gap
   * @param known the peers that this node knew before the gap; only they can be witnesses for it
   * @param withBroker whether the broker's events must be read to the end as well
   */
  synchronized void beginGap(Set<String> toHearFrom, Set<String> known, boolean withBroker) {
    if (toHearFrom.isEmpty() && !withBroker) {
      return;
    }
    if (!catchingUp) {
      witnesses.addAll(known);
    }
    catchingUp = true;
    confirmedByWitness = false;
    gaps++;
    awaited.addAll(toHearFrom);
    untried.addAll(known);
    awaitsBroker |= withBroker;
    purgeLog.beginCatchUp();
  }

  /**
   * The number of gaps so far. Read it before calling a peer, since only a call that began after
   * the latest gap counts.
   */
  synchronized long gapCount() {
    return gaps;
  }

  synchronized void caughtUpWith(String name, boolean peerIsCaughtUp, long gapsBeforeTheCall) {
    if (gapsBeforeTheCall == gaps) {
      awaited.remove(name);
      confirmedByWitness |= peerIsCaughtUp && witnesses.contains(name);
    }
    tried(name, gapsBeforeTheCall);
  }

  /** Stops counting the peer as a witness, because it has lost purge records. */
  synchronized void lostMemory(String name) {
    witnesses.remove(name);
    witnessLost |= catchingUp;
  }

  synchronized void tried(String name, long gapsBeforeTheCall) {
    if (gapsBeforeTheCall == gaps) {
      untried.remove(name);
    }
    endIfCaughtUp();
  }

  synchronized void forgetAllBut(Set<String> names) {
    witnessLost |= awaited.retainAll(names);
    untried.retainAll(names);
    endIfCaughtUp();
  }

  private void endIfCaughtUp() {
    if (catchingUp && untried.isEmpty() && (confirmedByWitness || awaiting().isEmpty())) {
      if (witnessLost && !confirmedByWitness) {
        purgeLog.recordMissedPurgesInSite();
      }
      witnessLost = false;
      catchingUp = false;
      awaitsBroker = false;
      awaited.clear();
      witnesses.clear();
      purgeLog.endCatchUp();
    }
  }

  synchronized boolean isCaughtUp() {
    return !catchingUp;
  }

  synchronized boolean hasTriedAll() {
    return untried.isEmpty();
  }

  synchronized List<String> awaiting() {
    return Stream.concat(
            awaited.stream(),
            awaitsBroker && !brokerCaughtUp.getAsBoolean()
                ? Stream.of("the broker")
                : Stream.empty())
        .toList();
  }
}
