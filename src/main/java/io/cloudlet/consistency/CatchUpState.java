package io.cloudlet.consistency;

import io.cloudlet.core.purge.PurgeLog;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;

/**
 * Whether this node can have missed a purge. After a gap it is unsure until it has heard from all
 * who could have taken one, or from one of them that is sure itself. If one has lost its memory or
 * never returns, and no other can vouch, no one knows what was purged, and the whole site
 * revalidates.
 */
final class CatchUpState {
  private final PurgeLog purgeLog;
  private final BooleanSupplier brokerCaughtUp;
  private final Set<String> awaited = new TreeSet<>();
  private final Set<String> witnesses = new HashSet<>();
  private final Set<String> untried = new HashSet<>();
  private boolean unsure;
  private boolean awaitsBroker;
  private boolean vouchedFor;
  private boolean witnessLost;
  private long gaps;

  CatchUpState(PurgeLog purgeLog, BooleanSupplier brokerCaughtUp) {
    this.purgeLog = purgeLog;
    this.brokerCaughtUp = brokerCaughtUp;
  }

  /**
   * {@code known} are all that this node knew before the gap; a stranger cannot speak for that
   * time.
   */
  synchronized void gap(Set<String> toHearFrom, Set<String> known, boolean withBroker) {
    if (toHearFrom.isEmpty() && !withBroker) {
      return;
    }
    if (!unsure) {
      witnesses.addAll(known);
    }
    unsure = true;
    vouchedFor = false;
    gaps++;
    awaited.addAll(toHearFrom);
    untried.addAll(known);
    awaitsBroker |= withBroker;
    purgeLog.beginCatchUp();
  }

  /** Read this before a call: only a call that began after the last gap counts. */
  synchronized long gaps() {
    return gaps;
  }

  synchronized void caughtUpWith(String name, boolean sure, long gapsBeforeTheCall) {
    if (gapsBeforeTheCall == gaps) {
      awaited.remove(name);
      vouchedFor |= sure && witnesses.contains(name);
    }
    tried(name, gapsBeforeTheCall);
  }

  /** The member cannot speak for the gap, since it has lost marks. */
  synchronized void lostMemory(String name) {
    witnesses.remove(name);
    witnessLost |= unsure;
  }

  synchronized void tried(String name, long gapsBeforeTheCall) {
    if (gapsBeforeTheCall == gaps) {
      untried.remove(name);
    }
    reconsider();
  }

  synchronized void forgetAllBut(Set<String> names) {
    witnessLost |= awaited.retainAll(names);
    untried.retainAll(names);
    reconsider();
  }

  private void reconsider() {
    if (unsure && untried.isEmpty() && (vouchedFor || awaiting().isEmpty())) {
      if (witnessLost && !vouchedFor) {
        purgeLog.siteMissedSome();
      }
      witnessLost = false;
      unsure = false;
      awaitsBroker = false;
      awaited.clear();
      witnesses.clear();
      purgeLog.endCatchUp();
    }
  }

  synchronized boolean isCaughtUp() {
    return !unsure;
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
