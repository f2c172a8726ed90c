package io.cloudlet.vmstate.upkeep;

import io.cloudlet.cluster.Member;
import io.cloudlet.delivery.exchange.Complaints;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.vmstate.chunk.Hash;
import io.cloudlet.vmstate.chunk.Malformed;
import io.cloudlet.vmstate.register.State;
import io.cloudlet.vmstate.register.StateName;
import io.cloudlet.vmstate.shelf.Extras;
import io.cloudlet.vmstate.shelf.Shelf;
import io.cloudlet.vmstate.write.Depot;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Decides when to sweep, repair and repack. One thread calls {@link #tick}, about once a second.
 */
public final class Upkeep {
  private static final Complaints COMPLAINTS = new Complaints(Upkeep.class);
  private static final Duration QUIET_PERIOD = Duration.ofSeconds(5);
  private static final Duration TIME_TO_RETURN = Duration.ofSeconds(5);
  private static final Duration FULL_CHECK_PERIOD = Duration.ofMinutes(10);
  private static final Duration SCRUB_PERIOD = Duration.ofDays(1);
  private static final Duration LONGEST_REST = Duration.ofMinutes(1);
  private static final int MAX_NAMES_IN_A_WARNING = 5;
  private static final int REST_PER_WORK = 4;
  private static final int SCRUBBED_PER_TICK = 4;

  private final Depot depot;
  private final Shelf shelf;
  private final Sweeper sweeper;
  private final Repairer repairer;
  private final Repacker repacker;
  private final MissingPackCheck missingPacks;
  private final Alarm checking = new Alarm(TIME_TO_RETURN);
  private final Alarm listening = new Alarm(Duration.ZERO);
  private final Alarm sweeping = new Alarm(Duration.ZERO);
  private final Alarm repairing = new Alarm(TIME_TO_RETURN);
  private final Alarm scrubbing = new Alarm(FULL_CHECK_PERIOD);
  private Iterator<Hash> unscrubbed = Collections.emptyIterator();
  private Set<Member> members = Set.of();
  private long digestSeen;
  private boolean hasCheckedAll;
  private volatile @Nullable String obstacle;
  private volatile @Nullable String doubt;

  private static final class Alarm {
    private long due;

    Alarm(Duration first) {
      set(first);
    }

    void set(Duration fromNow) {
      due = System.nanoTime() + fromNow.toNanos();
    }

    void setAtTheLatest(Duration fromNow) {
      if (due - System.nanoTime() > fromNow.toNanos()) {
        set(fromNow);
      }
    }

    boolean isDue() {
      return System.nanoTime() - due >= 0;
    }
  }

  public Upkeep(Depot depot, Shelf shelf, Extras extras, BooleanSupplier isAlone) {
    this.depot = depot;
    this.shelf = shelf;
    sweeper = new Sweeper(depot, shelf, extras, isAlone);
    missingPacks = new MissingPackCheck(depot, shelf);
    repairer = new Repairer(depot, shelf);
    repacker = new Repacker(depot, shelf);
  }

  /** Call this once the list is recovered, so that a fault in it is reported with the start. */
  public void refreshDoubt() {
    doubt = depot.register().here().doubt().orElse(null);
  }

  public void tick() {
    refreshDoubt();
    Set<Member> now = Set.copyOf(depot.crew().answering());
    if (!now.equals(members)) {
      members = now;
      listening.set(Duration.ZERO);
      repairing.setAtTheLatest(TIME_TO_RETURN);
    }
    if (listening.isDue()
        || sweeper.isWaiting()
        || depot.register().here().digest() != digestSeen) {
      listening.set(QUIET_PERIOD);
      boolean owed = sweeper.listen();
      if (!owed || sweeping.isDue()) {
        digestSeen = depot.register().here().digest();
        if (owed) {
          sweep();
        }
      }
      repairer.heal();
    }
    repair();
    scrub();
    checkForMissingPacks();
  }

  private void checkForMissingPacks() {
    if (checking.isDue()) {
      checking.set(QUIET_PERIOD);
      if (hasCheckedAll) {
        missingPacks.queueIncomplete();
      } else {
        missingPacks.queueAll();
      }
      hasCheckedAll = true;
    }
    missingPacks.work();
  }

  private void sweep() {
    repairing.setAtTheLatest(TIME_TO_RETURN);
    obstacle = null;
    refreshDoubt();
    if (doubt != null) {
      return;
    }
    long start = System.nanoTime();
    Usage usage;
    try {
      usage = sweeper.sweep();
    } catch (Problem | Malformed unreadable) {
      obstacle = "a state's manifest cannot be read; bring its nodes back, or delete it";
      sweeping.set(QUIET_PERIOD);
      return;
    }
    sweeping.set(
        Duration.ofNanos(
            Math.min(LONGEST_REST.toNanos(), REST_PER_WORK * (System.nanoTime() - start))));
    try {
      repacker.repack(usage);
    } catch (Problem | Malformed later) {
      COMPLAINTS.warn("Cannot repack VM states", later);
    }
  }

  private void repair() {
    if (!repairer.isInPass() && repairing.isDue()) {
      repairing.set(FULL_CHECK_PERIOD);
      repairer.startPass();
    }
    if (repairer.isInPass()) {
      repairer.work();
      if (repairer.lacking() > 0) {
        repairing.setAtTheLatest(QUIET_PERIOD);
      }
    }
  }

  // Damage is otherwise found only by a read, when the other copy may be gone too.
  private void scrub() {
    if (!unscrubbed.hasNext() && scrubbing.isDue()) {
      scrubbing.set(SCRUB_PERIOD);
      unscrubbed = shelf.ids().iterator();
    }
    for (int count = 0; count < SCRUBBED_PER_TICK && unscrubbed.hasNext(); count++) {
      var unused = shelf.get(unscrubbed.next());
    }
  }

  public int packsLackingCopies() {
    return repairer.lacking();
  }

  public List<String> warnings() {
    List<String> warnings = new ArrayList<>();
    if (repairer.lacking() > 0) {
      warnings.add(repairer.lacking() + " packs of VM states have too few copies");
    }
    if (!shelf.damaged().isEmpty()) {
      warnings.add(shelf.damaged().size() + " packs of VM states are damaged on this node");
    }
    List<StateName> incomplete = missingPacks.incomplete();
    if (!incomplete.isEmpty()) {
      warnings.add("VM states lack packs that no answering node has: " + listed(incomplete));
    }
    List<StateName> conflicts =
        depot
            .register()
            .here()
            .live()
            .map(State::name)
            .filter(StateName::namesAConflictCopy)
            .toList();
    if (!conflicts.isEmpty()) {
      warnings.add(
          "VM states were changed in two places at once, and both versions are kept; compare, and then delete "
              + listed(conflicts));
    }
    String cause = Optional.ofNullable(doubt).orElse(obstacle);
    if (cause != null) {
      warnings.add("The space of deleted VM states is not freed, since " + cause);
    }
    return warnings;
  }

  private static String listed(List<StateName> names) {
    return names.stream()
            .limit(MAX_NAMES_IN_A_WARNING)
            .map(name -> name.name() + (name.owner().isEmpty() ? "" : " of " + name.owner()))
            .collect(Collectors.joining(", "))
        + (names.size() > MAX_NAMES_IN_A_WARNING
            ? " and " + (names.size() - MAX_NAMES_IN_A_WARNING) + " more"
            : "");
  }
}
