package io.cloudlet.node;

import io.cloudlet.cluster.Membership;
import io.cloudlet.cluster.PeerCalls;
import io.cloudlet.config.AdminToken;
import io.cloudlet.config.Settings;
import io.cloudlet.consistency.Gossip;
import io.cloudlet.consistency.MarkArchive;
import io.cloudlet.consistency.MemberFile;
import io.cloudlet.consistency.PurgeJournal;
import io.cloudlet.consistency.Purges;
import io.cloudlet.consistency.Reaper;
import io.cloudlet.consistency.Vigil;
import io.cloudlet.delivery.origin.Routes;
import io.cloudlet.events.Bookmarks;
import io.cloudlet.events.BrokerLink;
import io.cloudlet.events.Outbox;
import io.cloudlet.freshness.CacheClock;
import io.cloudlet.marks.Epoch;
import io.cloudlet.marks.Ledger;
import io.cloudlet.store.ObjectStore;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** A node's purges: its marks, their way to and from the others, and the broker's part in that. */
public final class Purging implements AutoCloseable {
  private static final Duration SWEEP_PERIOD = Duration.ofMillis(200);
  private static final Duration OUTBOX_PERIOD = Duration.ofSeconds(1);
  private static final Duration TOPICS_PERIOD = Duration.ofSeconds(1);
  private static final Duration TIME_TO_FIND_THE_BROKER = Duration.ofSeconds(3);

  // The first never waits for the store or the broker, since a purge waits for it.
  private final Chores gossipThread = new Chores("gossip");
  private final Chores reaperThread = new Chores("reaper");
  private final Chores brokerThread = new Chores("broker");
  private final Chores topicsThread = new Chores("topics");
  private final Launch launch;
  private final CacheClock clock;
  private final Bookmarks bookmarks;
  private final PurgeJournal journal;
  private final MemberFile members;
  private final Ledger ledger;
  private final Gossip gossip;
  private final Vigil vigil;
  private final Purges purges;
  private final @Nullable Outbox outbox;
  private final @Nullable BrokerLink broker;

  Purging(
      Launch launch,
      Messaging messaging,
      PeerCalls calls,
      Routes routes,
      HeapBudget budget,
      CacheClock clock) {
    this.launch = launch;
    this.clock = clock;
    bookmarks = messaging.bookmarks();
    Settings settings = launch.settings();
    Path folder = launch.folder().root();
    boolean withBroker = !settings.kafka().isEmpty();
    journal = new PurgeJournal(folder);
    members = new MemberFile(folder, launch.wiring() != null, journal.keptMembers());
    Ledger.History history = journal.read(members.isLost());
    if (history.incomplete()) {
      Logger.getLogger(Purging.class)
          .warn("The record of purges is incomplete, so each copy is revalidated once");
    }
    MarkArchive archive = new MarkArchive(folder.resolve("retired-marks"), budget.markBytes());
    ledger =
        new Ledger(
            history,
            new Ledger.Log(journal::append, journal::rewrite, archive::add),
            budget.markBytes(),
            clock,
            () -> AdminToken.randomSecret().substring(0, 12));
    Membership membership = messaging.cluster().membership();
    gossip =
        new Gossip(
            new Gossip.PurgeState(ledger, archive, members, history.incomplete()),
            membership.self(),
            calls,
            bookmarks::isCaughtUp,
            gossipThread,
            clock.wall());
    // Even a node without copies must catch up before it speaks for the time that it was away.
    if (!history.lines().isEmpty() || history.incomplete() || launch.folder().hasObjects()) {
      gossip.restarted(withBroker);
    }
    membership.watch(gossip::viewChanged);
    vigil = new Vigil(ledger, settings.peerTimeout(), gossip::paused);
    outbox = withBroker ? new Outbox(folder, messaging.events()) : null;
    broker = messaging.broker();
    purges =
        new Purges(
            settings.site(),
            routes.names(),
            ledger,
            journal,
            new Purges.Ways(gossip, messaging.events(), outbox),
            gossipThread);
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
    Reaper reaper =
        new Reaper(
            ledger, store, launch.folder().objects(), launch.settings().purgeRetention(), clock);
    gossipThread.execute(members::ensureWritten);
    reaperThread.every(SWEEP_PERIOD, reaper::sweepIfDue);
    reaperThread.every(SWEEP_PERIOD, gossip::maintainArchive);
    reaperThread.every(
        OUTBOX_PERIOD,
        () -> {
          if (journal.isBroken()) {
            ledger.save();
          }
          // This also notes how far the marks from peers have reached the disk.
          var unused = journal.synced();
        });
    if (outbox != null) {
      bookmarks.open(purges::missedSome);
      brokerThread.every(SWEEP_PERIOD, bookmarks::save);
      brokerThread.every(OUTBOX_PERIOD, outbox::tick);
      Chores.awaitAtMost(TIME_TO_FIND_THE_BROKER, bookmarks::isCaughtUp);
      bookmarks.serving();
    }
    gossipThread.every(Gossip.TICK, gossip::tick);
    gossipThread.every(vigil.period(), () -> vigil.beat(clock.millis()));
  }

  Epoch epochAt(long now) {
    return vigil.epochAt(now);
  }

  boolean hasSettled() {
    return gossip.hasSettled();
  }

  List<String> warnings() {
    List<String> warnings = new ArrayList<>();
    if (gossip.hasSettled() && !awaiting().isEmpty()) {
      warnings.add(
          "Older copies are confirmed at the origin, since purges may have been missed; not yet heard from: "
              + String.join(", ", awaiting()));
    }
    warnings.addAll(Timekeeping.warnings("peer", gossip.clockAheadOf()));
    if (journal.isBroken()) {
      warnings.add("Purges cannot be written to the data folder");
    }
    if (broker != null) {
      warnings.addAll(broker.warnings());
    }
    return warnings;
  }

  public Purges purges() {
    return purges;
  }

  public int liveMarks() {
    return ledger.liveMarks();
  }

  /** Null without a broker that answers. */
  public @Nullable Long kafkaLag() {
    return broker == null ? null : broker.monitor().lag();
  }

  /** Null without Kafka. */
  public @Nullable BrokerLink broker() {
    return broker;
  }

  public int outboxSize() {
    return outbox == null ? 0 : outbox.size();
  }

  public List<String> awaiting() {
    return gossip.awaiting();
  }

  @Override
  public void close() {
    List.of(gossipThread, reaperThread, brokerThread, topicsThread).forEach(Chores::close);
    journal.close();
    if (outbox != null) {
      outbox.close();
    }
  }
}
