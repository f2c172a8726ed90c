package io.cloudlet.app.node;

import io.cloudlet.cluster.Membership;
import io.cloudlet.cluster.PeerRpc;
import io.cloudlet.cluster.events.BrokerLink;
import io.cloudlet.cluster.events.OffsetTracker;
import io.cloudlet.cluster.events.Outbox;
import io.cloudlet.config.AdminToken;
import io.cloudlet.config.Settings;
import io.cloudlet.consistency.MemberFile;
import io.cloudlet.consistency.PauseDetector;
import io.cloudlet.consistency.PurgeArchive;
import io.cloudlet.consistency.PurgeJournal;
import io.cloudlet.consistency.PurgeReplicator;
import io.cloudlet.consistency.PurgeService;
import io.cloudlet.consistency.PurgeSweeper;
import io.cloudlet.core.http.CacheClock;
import io.cloudlet.core.purge.PurgeEpoch;
import io.cloudlet.core.purge.PurgeLog;
import io.cloudlet.core.purge.StoredPurges;
import io.cloudlet.proxy.origin.Routes;
import io.cloudlet.store.ObjectStore;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Wires a node's purges: the purge log and its files, replication to peers, the sweeper, and the
 * outbox and offsets that Kafka needs. It owns their background threads.
 */
public final class ConsistencyModule implements AutoCloseable {
  private static final Duration SWEEP_PERIOD = Duration.ofMillis(200);
  private static final Duration OUTBOX_PERIOD = Duration.ofSeconds(1);
  private static final Duration TOPICS_PERIOD = Duration.ofSeconds(1);
  private static final Duration TIME_TO_FIND_THE_BROKER = Duration.ofSeconds(3);

  // The replicator's thread must never wait for the store or the broker, since purges wait for it.
  private final BackgroundExecutor replicatorThread = new BackgroundExecutor("purge-replicator");
  private final BackgroundExecutor sweeperThread = new BackgroundExecutor("purge-sweeper");
  private final BackgroundExecutor brokerThread = new BackgroundExecutor("broker");
  private final BackgroundExecutor topicsThread = new BackgroundExecutor("topics");
  private final StartupResources startup;
  private final CacheClock clock;
  private final OffsetTracker offsetTracker;
  private final PurgeJournal journal;
  private final MemberFile members;
  private final PurgeLog purgeLog;
  private final PurgeReplicator replicator;
  private final PauseDetector pauseDetector;
  private final PurgeService purges;
  private final @Nullable Outbox outbox;
  private final @Nullable BrokerLink broker;

  ConsistencyModule(
      StartupResources startup,
      Messaging messaging,
      PeerRpc rpc,
      Routes routes,
      HeapBudget budget,
      CacheClock clock) {
    this.startup = startup;
    this.clock = clock;
    offsetTracker = messaging.offsetTracker();
    Settings settings = startup.settings();
    Path folder = startup.folder().root();
    boolean withBroker = !settings.kafka().isEmpty();
    journal = new PurgeJournal(folder);
    members =
        new MemberFile(folder, startup.clusterSettings() != null, journal.expectsMemberFile());
    StoredPurges.History history = journal.read(members.isLost());
    if (history.incomplete()) {
      Logger.getLogger(ConsistencyModule.class)
          .warn("The record of purges is incomplete, so each copy is revalidated once");
    }
    PurgeArchive archive =
        new PurgeArchive(folder.resolve("retired-marks"), budget.purgeLogBytes());
    purgeLog =
        new PurgeLog(
            history,
            new StoredPurges.Storage(journal::append, journal::rewrite, archive::add),
            budget.purgeLogBytes(),
            clock,
            () -> AdminToken.randomSecret().substring(0, 12));
    Membership membership = messaging.cluster().membership();
    replicator =
        new PurgeReplicator(
            new PurgeReplicator.PurgeState(purgeLog, archive, members, history.incomplete()),
            membership.self(),
            rpc,
            offsetTracker::isCaughtUp,
            replicatorThread,
            clock.wall());
    // Even a node without copies must catch up before it can tell peers what was purged while it
    // was down.
    if (!history.lines().isEmpty() || history.incomplete() || startup.folder().hasObjects()) {
      replicator.restarted(withBroker);
    }
    membership.watch(replicator::viewChanged);
    pauseDetector = new PauseDetector(purgeLog, settings.peerTimeout(), replicator::paused);
    outbox = withBroker ? new Outbox(folder, messaging.events()) : null;
    broker = messaging.broker();
    purges =
        new PurgeService(
            settings.site(),
            routes.urlResolver(),
            purgeLog,
            journal,
            new PurgeService.Publishers(replicator, messaging.events(), outbox),
            replicatorThread);
    if (broker != null) {
      topicsThread.execute(broker.monitor()::checkIfDue);
      topicsThread.every(TOPICS_PERIOD, broker.monitor()::checkIfDue);
    }
  }

  /**
   * Call this once the store is recovered, and before the ports open. It waits a moment for the
   * broker.
   */
  void start(ObjectStore store) throws InterruptedException {
    PurgeSweeper sweeper =
        new PurgeSweeper(
            purgeLog,
            store,
            startup.folder().objects(),
            startup.settings().purgeRetention(),
            clock);
    replicatorThread.execute(members::ensureWritten);
    sweeperThread.every(SWEEP_PERIOD, sweeper::sweepIfDue);
    sweeperThread.every(SWEEP_PERIOD, replicator::maintainArchive);
    sweeperThread.every(
        OUTBOX_PERIOD,
        () -> {
          if (journal.isBroken()) {
            purgeLog.save();
          }
          // This also notes how far the purge records from peers have reached the disk.
          var unused = journal.synced();
        });
    if (outbox != null) {
      offsetTracker.open(purges::missedSome);
      brokerThread.every(SWEEP_PERIOD, offsetTracker::save);
      brokerThread.every(OUTBOX_PERIOD, outbox::tick);
      BackgroundExecutor.awaitAtMost(TIME_TO_FIND_THE_BROKER, offsetTracker::isCaughtUp);
      offsetTracker.markServing();
    }
    replicatorThread.every(PurgeReplicator.TICK, replicator::tick);
    replicatorThread.every(pauseDetector.period(), () -> pauseDetector.check(clock.millis()));
  }

  PurgeEpoch epochAt(long now) {
    return pauseDetector.epochAt(now);
  }

  boolean hasSettled() {
    return replicator.hasSettled();
  }

  List<String> warnings() {
    List<String> warnings = new ArrayList<>();
    if (replicator.hasSettled() && !awaiting().isEmpty()) {
      warnings.add(
          "Older copies are confirmed at the origin, since purges may have been missed; not yet heard from: "
              + String.join(", ", awaiting()));
    }
    warnings.addAll(ClockMonitor.warnings("peer", replicator.clockAheadOf()));
    if (journal.isBroken()) {
      warnings.add("Purges cannot be written to the data folder");
    }
    if (broker != null) {
      warnings.addAll(broker.warnings());
    }
    return warnings;
  }

  public PurgeService purges() {
    return purges;
  }

  public int liveRecords() {
    return purgeLog.liveRecords();
  }

  /**
   * Returns how many events wait at the broker, or null if there is no broker or it is unreachable.
   */
  public @Nullable Long kafkaLag() {
    return broker == null ? null : broker.monitor().lag();
  }

  /** Returns null without Kafka. */
  public @Nullable BrokerLink broker() {
    return broker;
  }

  public int outboxSize() {
    return outbox == null ? 0 : outbox.size();
  }

  public List<String> awaiting() {
    return replicator.awaiting();
  }

  @Override
  public void close() {
    List.of(replicatorThread, sweeperThread, brokerThread, topicsThread)
        .forEach(BackgroundExecutor::close);
    journal.close();
    if (outbox != null) {
      outbox.close();
    }
  }
}
