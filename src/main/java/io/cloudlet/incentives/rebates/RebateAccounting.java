package io.cloudlet.incentives.rebates;

import io.cloudlet.cluster.events.EventBus;
import io.cloudlet.cluster.events.EventType;
import io.cloudlet.cluster.events.Topic;
import io.cloudlet.incentives.receipts.Enrolment;
import io.cloudlet.incentives.receipts.NodeKey;
import io.cloudlet.incentives.receipts.Receipt;
import io.cloudlet.proxy.message.TrafficMeter;
import io.cloudlet.proxy.message.TrafficStats;
import io.cloudlet.store.files.StateFile;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigDecimal;
import java.nio.file.Path;
import java.time.Duration;
import java.time.InstantSource;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.eclipse.microprofile.openapi.annotations.media.Schema;
import org.jspecify.annotations.Nullable;

/**
 * Adds the node's traffic counters to its rebate ledger, and issues and publishes receipts. Saving,
 * publishing and reading receipts block, so they must not run on an event loop.
 */
public final class RebateAccounting {
  /** How often to {@link #save}, and so how much traffic a crash can lose. */
  public static final Duration SAVE_PERIOD = Duration.ofSeconds(2);

  private static final EventType<Receipt> EVENT =
      new EventType<>("receipt", 1, Topic.RECEIPTS, Receipt.class);
  private static final int MAX_KEPT = 100_000;
  private static final int MAX_RECEIPTS_IN_FLIGHT = 16;
  private static final Duration TIME_TO_SEND = Duration.ofSeconds(30);

  /** One line of the ledger as the API shows it, with the total amount for its traffic. */
  @Schema(name = "Entry")
  public record LedgerEntry(
      Account.Kind kind,
      String peer,
      String route,
      long objects,
      long bytes,
      String unit,
      String price,
      BigDecimal amount) {}

  /** The ledger as it is on disk. */
  public record Accounts(
      String site,
      String node,
      String since,
      long receiptsIssued,
      long receiptsPublished,
      List<LedgerEntry> entries) {
    public double amountOf(Account.Kind kind) {
      return entries.stream()
          .filter(entry -> entry.kind() == kind)
          .mapToDouble(entry -> entry.amount().doubleValue())
          .sum();
    }
  }

  private final RebateLedger.Issuer issuer;
  private final TrafficStats traffic;
  private final InstantSource clock;
  private final StateFile<RebateLedger> file;
  private final ReceiptArchive archive;
  private Map<Account, TrafficVolume> booked = Map.of();
  private volatile RebateLedger ledger;
  private volatile long published;
  private volatile String warning = "";

  public RebateAccounting(
      Path folder, String site, String node, TrafficStats traffic, InstantSource clock)
      throws IOException {
    this.traffic = traffic;
    this.clock = clock;
    file = new StateFile<>(folder.resolve("ledger.json"), RebateLedger.class);
    archive = new ReceiptArchive(folder.resolve("receipts"), MAX_KEPT);
    ledger =
        file.read()
            .orElse(new RebateLedger(clock.millis(), 0, 0, List.of(), List.of()))
            .caughtUpWith(archive.last(), clock.millis());
    StateFile<Secret> keyFile = new StateFile<>(folder.resolve("receipt-key.json"), Secret.class);
    Secret stored = keyFile.read().orElse(null);
    boolean copied = stored != null && !ownerOf(stored, node).equals(node);
    if (copied) {
      // The folder may be a clone of another node's, which goes on using this key and will issue
      // the receipts for the open traffic.
      ledger = ledger.closed(clock.millis());
      file.write(ledger);
    }
    Secret secret =
        new Secret(stored == null || copied ? NodeKey.generate().secret() : stored.ed25519(), node);
    try {
      if (!secret.equals(stored)) {
        keyFile.writeSecret(secret);
      }
    } catch (UncheckedIOException full) {
      // Only a new key must reach the disk before it signs; an old one is there already.
      if (stored == null || copied) {
        throw full;
      }
    }
    issuer = new RebateLedger.Issuer(site, node, NodeKey.of(secret.ed25519()));
    published = ledger.published();
  }

  /** {@code node} is the name that signs with the key; release 0.1.0 did not note it. */
  private record Secret(String ed25519, @Nullable String node) {
    Secret {
      NodeKey.of(ed25519);
    }
  }

  private String ownerOf(Secret secret, String otherwise) {
    return secret.node() != null
        ? secret.node()
        : ledger.latest().stream().map(Receipt::issuer).findFirst().orElse(otherwise);
  }

  /**
   * Saves the traffic since the last call, and issues a receipt for each open line whose last one
   * is {@code period} old. After a failure, the next call saves what this one could not.
   */
  public synchronized void save(Duration period) {
    try {
      // The last call, or the node, may have stopped after writing the ledger but before the
      // archive.
      archive.add(ledger.latest());
      Map<Account, TrafficVolume> counted = counted();
      Map<Account, TrafficVolume> unbooked = new HashMap<>(counted);
      unbooked.replaceAll(
          (account, volume) -> volume.minus(booked.getOrDefault(account, TrafficVolume.NONE)));
      RebateLedger next =
          ledger
              .plus(unbooked)
              .withReceiptsIssued(issuer, clock.millis(), period)
              .withPublished(published);
      if (!next.equals(ledger)) {
        file.write(next);
        ledger = next;
        booked = counted;
        archive.add(next.latest());
      }
      warning = "";
    } catch (IOException | UncheckedIOException e) {
      warning = "The ledger is kept in memory for now: " + e.getMessage();
    }
  }

  private Map<Account, TrafficVolume> counted() {
    Map<Account, TrafficVolume> counted = new HashMap<>();
    traffic
        .meters()
        .forEach(
            meter -> {
              counted.put(
                  Account.of(Account.Kind.SERVED, "", meter.tariff()), volumeOf(meter.served()));
              counted.put(
                  Account.of(Account.Kind.DOWNLOADED, "", meter.tariff()),
                  volumeOf(meter.downloaded()));
              meter
                  .taken()
                  .forEach(
                      (peer, flow) ->
                          counted.put(
                              Account.of(Account.Kind.TAKEN, peer, meter.tariff()),
                              volumeOf(flow)));
            });
    return counted;
  }

  private static TrafficVolume volumeOf(TrafficMeter.Flow flow) {
    return new TrafficVolume(flow.objects(), flow.bytes());
  }

  /**
   * Publishes pending receipts in order, and stops at the first that the broker does not accept.
   * Call it from one thread at a time.
   */
  public void publish(EventBus events) {
    List<Receipt> batch;
    do {
      batch = archive.after(published, MAX_RECEIPTS_IN_FLIGHT);
    } while (publish(events, batch) && batch.size() == MAX_RECEIPTS_IN_FLIGHT);
  }

  private boolean publish(EventBus events, List<Receipt> batch) {
    List<CompletableFuture<Boolean>> results =
        batch.stream()
            .map(
                receipt ->
                    events
                        .deliver(EVENT, receipt)
                        .toCompletableFuture()
                        .thenApply(sent -> true)
                        .orTimeout(TIME_TO_SEND.toSeconds(), TimeUnit.SECONDS)
                        .exceptionally(brokerIsAway -> false))
            .toList();
    // All must end before the next attempt, or the unsent ones would pile up in the channel.
    List<Boolean> sent = results.stream().map(CompletableFuture::join).toList();
    for (int i = 0; i < batch.size() && sent.get(i); i++) {
      published = batch.get(i).sequence();
    }
    return !sent.contains(false);
  }

  public List<Receipt> receiptsAfter(long sequence, int limit) {
    return archive.after(sequence, limit);
  }

  public Enrolment enrolment() {
    return Enrolment.of(issuer.site(), issuer.node(), issuer.key());
  }

  /** The ledger as last saved. Never blocks. */
  public Accounts accounts() {
    RebateLedger now = ledger;
    return new Accounts(
        issuer.site(),
        issuer.node(),
        RebateLedger.timeOf(now.since()),
        now.issued(),
        now.published(),
        now.lines().stream()
            .map(RebateAccounting::entryOf)
            .sorted(
                Comparator.comparing(LedgerEntry::kind)
                    .thenComparing(LedgerEntry::peer)
                    .thenComparing(LedgerEntry::route))
            .toList());
  }

  private static LedgerEntry entryOf(RebateLedger.LedgerLine line) {
    Account account = line.account();
    return new LedgerEntry(
        account.kind(),
        account.peer(),
        account.route(),
        line.total().objects(),
        line.total().bytes(),
        account.unit(),
        account.price(),
        account.priceOf(line.total()));
  }

  public List<String> warnings() {
    return Stream.of(warning).filter(line -> !line.isEmpty()).toList();
  }
}
