package io.cloudlet.vmstate.maintenance;

import io.cloudlet.cluster.Member;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.message.RateLimitedLog;
import io.cloudlet.vmstate.catalog.StateName;
import io.cloudlet.vmstate.catalog.StateRecord;
import io.cloudlet.vmstate.chunk.MalformedDataException;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.packstore.CachedPacks;
import io.cloudlet.vmstate.packstore.PackStore;
import io.cloudlet.vmstate.upload.VmContext;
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
public final class PackMaintenance {
  private static final RateLimitedLog LOG = new RateLimitedLog(PackMaintenance.class);
  private static final Duration QUIET_PERIOD = Duration.ofSeconds(5);
  private static final Duration TIME_TO_RETURN = Duration.ofSeconds(5);
  private static final Duration FULL_CHECK_PERIOD = Duration.ofMinutes(10);
  private static final Duration SCRUB_PERIOD = Duration.ofDays(1);
  private static final Duration MAX_REST = Duration.ofMinutes(1);
  private static final int MAX_NAMES_IN_A_WARNING = 5;
  private static final int REST_PER_WORK = 4;
  private static final int SCRUBBED_PER_TICK = 4;

  private final VmContext context;
  private final PackStore packStore;
  private final PackCollector collector;
  private final PackRepairer repairer;
  private final Repacker repacker;
  private final MissingPackCheck missingPacks;
  private final DueTimer checking = new DueTimer(TIME_TO_RETURN);
  private final DueTimer listening = new DueTimer(Duration.ZERO);
  private final DueTimer sweeping = new DueTimer(Duration.ZERO);
  private final DueTimer repairing = new DueTimer(TIME_TO_RETURN);
  private final DueTimer scrubbing = new DueTimer(FULL_CHECK_PERIOD);
  private Iterator<Sha256> unscrubbed = Collections.emptyIterator();
  private Set<Member> members = Set.of();
  private long digestSeen;
  private boolean hasCheckedAll;
  private volatile @Nullable String obstacle;
  private volatile @Nullable String doubt;

  private static final class DueTimer {
    private long due;

    DueTimer(Duration first) {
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

  public PackMaintenance(
      VmContext context, PackStore packStore, CachedPacks cachedPacks, BooleanSupplier isAlone) {
    this.context = context;
    this.packStore = packStore;
    collector = new PackCollector(context, packStore, cachedPacks, isAlone);
    missingPacks = new MissingPackCheck(context, packStore);
    repairer = new PackRepairer(context, packStore);
    repacker = new Repacker(context, packStore);
  }

  /** Call this once the list is recovered, so that a fault in it is reported with the start. */
  public void refreshDoubt() {
    doubt = context.catalog().here().doubt().orElse(null);
  }

  public void tick() {
    refreshDoubt();
    Set<Member> now = Set.copyOf(context.nodes().answering());
    if (!now.equals(members)) {
      members = now;
      listening.set(Duration.ZERO);
      repairing.setAtTheLatest(TIME_TO_RETURN);
    }
    if (listening.isDue()
        || collector.isWaiting()
        || context.catalog().here().digest() != digestSeen) {
      listening.set(QUIET_PERIOD);
      boolean owed = collector.listen();
      if (!owed || sweeping.isDue()) {
        digestSeen = context.catalog().here().digest();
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
    PackUsage usage;
    try {
      usage = collector.sweep();
    } catch (Problem | MalformedDataException unreadable) {
      obstacle = "a state's manifest cannot be read; bring its nodes back, or delete it";
      sweeping.set(QUIET_PERIOD);
      return;
    }
    sweeping.set(
        Duration.ofNanos(
            Math.min(MAX_REST.toNanos(), REST_PER_WORK * (System.nanoTime() - start))));
    try {
      repacker.repack(usage);
    } catch (Problem | MalformedDataException later) {
      LOG.warn("Cannot repack VM states", later);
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
      unscrubbed = packStore.ids().iterator();
    }
    for (int count = 0; count < SCRUBBED_PER_TICK && unscrubbed.hasNext(); count++) {
      var unused = packStore.get(unscrubbed.next());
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
    if (!packStore.damaged().isEmpty()) {
      warnings.add(packStore.damaged().size() + " packs of VM states are damaged on this node");
    }
    List<StateName> incomplete = missingPacks.incomplete();
    if (!incomplete.isEmpty()) {
      warnings.add("VM states lack packs that no answering node has: " + listed(incomplete));
    }
    List<StateName> conflicts =
        context
            .catalog()
            .here()
            .live()
            .map(StateRecord::name)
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
