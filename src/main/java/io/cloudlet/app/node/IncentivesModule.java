package io.cloudlet.node;

import io.cloudlet.audit.Auditor;
import io.cloudlet.audit.Flag;
import io.cloudlet.config.Settings;
import io.cloudlet.delivery.Commons;
import io.cloudlet.events.EventBus;
import io.cloudlet.rebates.Bookkeeper;
import io.cloudlet.replacement.SiteView;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.stream.Stream;

/** A node's part in the provider's economy: its ledger and receipts, and the audit of the site. */
public final class Economy implements AutoCloseable {
  private static final Duration MAX_RECEIPT_DELAY = Duration.ofMinutes(3);

  private final Chores ledgerThread = new Chores("ledger");
  private final Chores receiptsThread = new Chores("receipts");
  private final Chores auditThread = new Chores("audit");
  private final Settings settings;
  private final Bookkeeper bookkeeper;
  private final Auditor auditor;

  Economy(Launch launch, Commons commons, SiteView site, Cooperation cooperation, Executor worker) {
    settings = launch.settings();
    try {
      bookkeeper =
          new Bookkeeper(
              launch.folder().root(),
              settings.site(),
              settings.node(),
              commons.traffic(),
              commons.clock().wall());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    auditor =
        new Auditor(settings, commons, site, cooperation.peers(), cooperation.calls(), worker);
    if (settings.clustering() != null) {
      commons.store().index().watch(auditor);
    }
  }

  void start(EventBus events) {
    ledgerThread.every(Bookkeeper.SAVE_PERIOD, () -> bookkeeper.save(settings.receiptPeriod()));
    if (!settings.kafka().isEmpty()) {
      // Where the broker's bytes are dear, several receipts share one compressed request.
      Duration period =
          settings.keepsSiteEventsInCluster()
              ? Collections.min(
                  List.of(settings.receiptPeriod().multipliedBy(3), MAX_RECEIPT_DELAY))
              : Bookkeeper.SAVE_PERIOD;
      receiptsThread.every(period, () -> bookkeeper.publish(events));
    }
    if (settings.clustering() != null) {
      auditThread.every(Auditor.PERIOD, auditor::round);
    }
  }

  public Bookkeeper bookkeeper() {
    return bookkeeper;
  }

  public List<Flag> flags() {
    return auditor.flags();
  }

  List<String> warnings() {
    return Stream.concat(bookkeeper.warnings().stream(), flags().stream().map(Flag::detail))
        .toList();
  }

  @Override
  public void close() {
    bookkeeper.save(Duration.ZERO);
    List.of(ledgerThread, receiptsThread, auditThread).forEach(Chores::close);
  }
}
