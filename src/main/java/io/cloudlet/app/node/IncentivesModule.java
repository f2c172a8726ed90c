package io.cloudlet.app.node;

import io.cloudlet.cluster.events.EventBus;
import io.cloudlet.config.Settings;
import io.cloudlet.incentives.audit.AuditFinding;
import io.cloudlet.incentives.audit.Auditor;
import io.cloudlet.incentives.rebates.RebateAccounting;
import io.cloudlet.proxy.ProxyContext;
import io.cloudlet.replacement.SiteView;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.stream.Stream;

/** Wires a node's rebate ledger, its signed receipts, and the audit of the site's other nodes. */
public final class IncentivesModule implements AutoCloseable {
  private static final Duration MAX_RECEIPT_DELAY = Duration.ofMinutes(3);

  private final BackgroundExecutor ledgerThread = new BackgroundExecutor("ledger");
  private final BackgroundExecutor receiptsThread = new BackgroundExecutor("receipts");
  private final BackgroundExecutor auditThread = new BackgroundExecutor("audit");
  private final Settings settings;
  private final RebateAccounting accounting;
  private final Auditor auditor;

  IncentivesModule(
      StartupResources startup,
      ProxyContext shared,
      SiteView site,
      DiscoveryModule discoveryModule,
      Executor worker) {
    settings = startup.settings();
    try {
      accounting =
          new RebateAccounting(
              startup.folder().root(),
              settings.site(),
              settings.node(),
              shared.traffic(),
              shared.clock().wall());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    auditor =
        new Auditor(settings, shared, site, discoveryModule.peers(), discoveryModule.rpc(), worker);
    if (settings.clustering() != null) {
      shared.store().index().watch(auditor);
    }
  }

  void start(EventBus events) {
    ledgerThread.every(
        RebateAccounting.SAVE_PERIOD, () -> accounting.save(settings.receiptPeriod()));
    if (!settings.kafka().isEmpty()) {
      // If traffic to the broker is expensive, several receipts share one compressed request.
      Duration period =
          settings.keepsSiteEventsInCluster()
              ? Collections.min(
                  List.of(settings.receiptPeriod().multipliedBy(3), MAX_RECEIPT_DELAY))
              : RebateAccounting.SAVE_PERIOD;
      receiptsThread.every(period, () -> accounting.publish(events));
    }
    if (settings.clustering() != null) {
      auditThread.every(Auditor.PERIOD, auditor::round);
    }
  }

  public RebateAccounting accounting() {
    return accounting;
  }

  public List<AuditFinding> auditFindings() {
    return auditor.findings();
  }

  List<String> warnings() {
    return Stream.concat(
            accounting.warnings().stream(), auditFindings().stream().map(AuditFinding::detail))
        .toList();
  }

  @Override
  public void close() {
    accounting.save(Duration.ZERO);
    List.of(ledgerThread, receiptsThread, auditThread).forEach(BackgroundExecutor::close);
  }
}
