package io.cloudlet.rebates;

import io.cloudlet.delivery.exchange.Meter;
import io.cloudlet.delivery.exchange.Traffic;
import io.cloudlet.durable.StateFile;
import io.cloudlet.events.EventBus;
import io.cloudlet.events.EventType;
import io.cloudlet.events.Topic;
import io.cloudlet.receipts.Enrolment;
import io.cloudlet.receipts.NodeKey;
import io.cloudlet.receipts.Receipt;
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
import org.jspecify.annotations.Nullable;

/**
 * Moves the node's counters into its ledger, and issues and publishes receipts. Every call may
 * block.
 */
public final class Bookkeeper {
  /** How often to {@link #save}, and so how much traffic a crash can lose. */
  public static final Duration SAVE_PERIOD = Duration.ofSeconds(2);

  private static final EventType<Receipt> EVENT =
      new EventType<>("receipt", 1, Topic.RECEIPTS, Receipt.class);
  private static final int MOST_KEPT = 100_000;
  private static final int MAX_RECEIPTS_IN_FLIGHT = 16;
  private static final Duration TIME_TO_SEND = Duration.ofSeconds(30);

  /** One line of the ledger, with its price in all. */
  public record Entry(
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
      List<Entry> entries) {
    public double amountOf(Account.Kind kind) {
      return entries.stream()
          .filter(entry -> entry.kind() == kind)
          .mapToDouble(entry -> entry.amount().doubleValue())
          .sum();
    }
  }

  private final Book.Issuer issuer;
  private final Traffic traffic;
  private final InstantSource clock;
  private final StateFile<Book> file;
  private final Archive archive;
  private Map<Account, Volume> booked = Map.of();
  private volatile Book book;
  private volatile long published;
  private volatile String trouble = "";

  public Bookkeeper(Path folder, String site, String node, Traffic traffic, InstantSource clock)
      throws IOException {
    this.traffic = traffic;
    this.clock = clock;
    file = new StateFile<>(folder.resolve("ledger.json"), Book.class);
    archive = new Archive(folder.resolve("receipts"), MOST_KEPT);
    book =
        file.read()
            .orElse(new Book(clock.millis(), 0, 0, List.of(), List.of()))
            .caughtUpWith(archive.last(), clock.millis());
    StateFile<Secret> keyFile = new StateFile<>(folder.resolve("receipt-key.json"), Secret.class);
    Secret stored = keyFile.read().orElse(null);
    boolean copied = stored != null && !ownerOf(stored, node).equals(node);
    if (copied) {
      // The folder may be a copy, whose original goes on with this key and this open traffic.
      book = book.closed(clock.millis());
      file.write(book);
    }
    Secret secret =
        new Secret(stored == null || copied ? NodeKey.generate().secret() : stored.ed25519(), node);
    try {
      if (!secret.equals(stored)) {
        keyFile.writeSecret(secret);
      }
    } catch (UncheckedIOException full) {
      // Only a new key must be on the disk before it signs.
      if (stored == null || copied) {
        throw full;
      }
    }
    issuer = new Book.Issuer(site, node, NodeKey.of(secret.ed25519()));
    published = book.published();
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
        : book.latest().stream().map(Receipt::issuer).findFirst().orElse(otherwise);
  }

  /**
   * Issues a receipt for each peer whose last one is {@code period} old. After a failure, the next
   * call makes up for it.
   */
  public synchronized void save(Duration period) {
    try {
      // In case the last call, or the node, ended between the ledger and the archive.
      archive.add(book.latest());
      Map<Account, Volume> counted = counted();
      Map<Account, Volume> news = new HashMap<>(counted);
      news.replaceAll((account, volume) -> volume.minus(booked.getOrDefault(account, Volume.NONE)));
      Book next =
          book.plus(news).receipted(issuer, clock.millis(), period).withPublished(published);
      if (!next.equals(book)) {
        file.write(next);
        book = next;
        booked = counted;
        archive.add(next.latest());
      }
      trouble = "";
    } catch (IOException | UncheckedIOException e) {
      trouble = "The ledger is kept in memory for now: " + e.getMessage();
    }
  }

  private Map<Account, Volume> counted() {
    Map<Account, Volume> counted = new HashMap<>();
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

  private static Volume volumeOf(Meter.Flow flow) {
    return new Volume(flow.objects(), flow.bytes());
  }

  /** Sends receipts in order, each until the broker has it. One thread at a time. */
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

  /** Never blocks. */
  public Accounts accounts() {
    Book now = book;
    return new Accounts(
        issuer.site(),
        issuer.node(),
        Book.timeOf(now.since()),
        now.issued(),
        now.published(),
        now.lines().stream()
            .map(Bookkeeper::entryOf)
            .sorted(
                Comparator.comparing(Entry::kind)
                    .thenComparing(Entry::peer)
                    .thenComparing(Entry::route))
            .toList());
  }

  private static Entry entryOf(Book.Line line) {
    Account account = line.account();
    return new Entry(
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
    return Stream.of(trouble).filter(line -> !line.isEmpty()).toList();
  }
}
