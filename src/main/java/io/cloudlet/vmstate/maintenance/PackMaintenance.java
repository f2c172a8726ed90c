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
 * Schedules garbage collection, repair, repacking and scrubbing of this node's packs. One thread
 * calls {@link #tick}, about once a second, and it blocks. Any thread may read the warnings.
 */
public final class PackMaintenance {
  private static final RateLimitedLog LOG = new RateLimitedLog(PackMaintenance.class);
  private static final Duration QUIET_PERIOD = Duration.ofSeconds(5);
  private static final Duration PEER_RETURN_GRACE = Duration.ofSeconds(5);
  private static final Duration FULL_CHECK_PERIOD = Duration.ofMinutes(10);
  private static final Duration SCRUB_PERIOD = Duration.ofDays(1);
  private static final Duration MAX_COLLECTION_PAUSE = Duration.ofMinutes(1);
  private static final int MAX_NAMES_IN_A_WARNING = 5;
  private static final int PAUSE_TO_WORK_RATIO = 4;
  private static final int SCRUBBED_PER_TICK = 4;

  private final VmContext context;
  private final PackStore packStore;
  private final PackCollector collector;
  private final PackRepairer repairer;
  private final Repacker repacker;
  private final MissingPackCheck missingPacks;
  private final DueTimer missingPackTimer = new DueTimer(PEER_RETURN_GRACE);
  private final DueTimer catchUpTimer = new DueTimer(Duration.ZERO);
  private final DueTimer collectionTimer = new DueTimer(Duration.ZERO);
  private final DueTimer repairTimer = new DueTimer(PEER_RETURN_GRACE);
  private final DueTimer scrubTimer = new DueTimer(FULL_CHECK_PERIOD);
  private Iterator<Sha256> unscrubbed = Collections.emptyIterator();
  private Set<Member> members = Set.of();
  private long digestSeen;
  private boolean hasCheckedAll;
  private volatile @Nullable String collectionFailure;
  private volatile @Nullable String catalogFault;

  private static final class DueTimer {
    private long due;

    DueTimer(Duration first) {
      set(first);
    }

    void set(Duration fromNow) {
      due = System.nanoTime() + fromNow.toNanos();
    }

    void setNoLaterThan(Duration fromNow) {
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

  /**
   * Checks whether the catalog may lack a state. Call this once the catalog is recovered, so that a
   * fault is reported at the start.
   */
  public void refreshCatalogFault() {
    catalogFault = context.catalog().local().fault().orElse(null);
  }

  public void tick() {
    refreshCatalogFault();
    Set<Member> now = Set.copyOf(context.nodes().answering());
    if (!now.equals(members)) {
      members = now;
      catchUpTimer.set(Duration.ZERO);
      repairTimer.setNoLaterThan(PEER_RETURN_GRACE);
    }
    if (catchUpTimer.isDue()
        || collector.isWaiting()
        || context.catalog().local().digest() != digestSeen) {
      catchUpTimer.set(QUIET_PERIOD);
      boolean collectionDue = collector.catchUpAndDropLeases();
      if (!collectionDue || collectionTimer.isDue()) {
        digestSeen = context.catalog().local().digest();
        if (collectionDue) {
          collectAndRepack();
        }
      }
      repairer.replaceDamaged();
    }
    repair();
    scrub();
    checkForMissingPacks();
  }

  private void checkForMissingPacks() {
    if (missingPackTimer.isDue()) {
      missingPackTimer.set(QUIET_PERIOD);
      if (hasCheckedAll) {
        missingPacks.queueIncomplete();
      } else {
        missingPacks.queueAll();
      }
      hasCheckedAll = true;
    }
    missingPacks.work();
  }

  private void collectAndRepack() {
    repairTimer.setNoLaterThan(PEER_RETURN_GRACE);
    collectionFailure = null;
    refreshCatalogFault();
    if (catalogFault != null) {
      return;
    }
    long start = System.nanoTime();
    PackUsage usage;
    try {
      usage = collector.collect();
    } catch (Problem | MalformedDataException unreadable) {
      collectionFailure = "a state's manifest cannot be read; bring its nodes back, or delete it";
      collectionTimer.set(QUIET_PERIOD);
      return;
    }
    collectionTimer.set(
        Duration.ofNanos(
            Math.min(
                MAX_COLLECTION_PAUSE.toNanos(),
                PAUSE_TO_WORK_RATIO * (System.nanoTime() - start))));
    try {
      repacker.repack(usage);
    } catch (Problem | MalformedDataException later) {
      LOG.warn("Cannot repack VM states", later);
    }
  }

  private void repair() {
    if (!repairer.isInPass() && repairTimer.isDue()) {
      repairTimer.set(FULL_CHECK_PERIOD);
      repairer.startPass();
    }
    if (repairer.isInPass()) {
      repairer.work();
      if (repairer.lacking() > 0) {
        repairTimer.setNoLaterThan(QUIET_PERIOD);
      }
    }
  }

  // Rereads every pack once a day. Damage would otherwise be found only by a client's read, when
  // the other copy may be gone too.
  private void scrub() {
    if (!unscrubbed.hasNext() && scrubTimer.isDue()) {
      scrubTimer.set(SCRUB_PERIOD);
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
            .local()
            .live()
            .map(StateRecord::name)
            .filter(StateName::isConflictCopy)
            .toList();
    if (!conflicts.isEmpty()) {
      warnings.add(
          "VM states were changed in two places at once, and both versions are kept; compare, and then delete "
              + listed(conflicts));
    }
    String cause = Optional.ofNullable(catalogFault).orElse(collectionFailure);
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
