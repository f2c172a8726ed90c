package io.cloudlet.incentives.rebates;

import io.cloudlet.incentives.receipts.NodeKey;
import io.cloudlet.incentives.receipts.Receipt;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * The rebate ledger, as one immutable value that is written atomically. So traffic is either still
 * open or covered by a receipt, never both.
 *
 * @param since when the ledger began, in epoch milliseconds
 * @param issued the sequence number of the last receipt
 * @param published the sequence number of the last receipt that the broker has
 * @param latest the last batch of receipts, in case they have not reached the archive
 */
record RebateLedger(
    long since, long issued, long published, List<LedgerLine> lines, List<Receipt> latest) {
  private static final int MAX_LINES = 4096;

  /**
   * {@code open} is the part that no receipt covers yet; the last one was issued at {@code
   * closedAt}.
   */
  record LedgerLine(Account account, TrafficVolume total, TrafficVolume open, long closedAt) {
    LedgerLine plus(LedgerLine other) {
      return new LedgerLine(
          account,
          total.plus(other.total),
          open.plus(other.open),
          Math.max(closedAt, other.closedAt));
    }

    LedgerLine closed(long now) {
      return new LedgerLine(account, total, TrafficVolume.NONE, now);
    }
  }

  /** The node that signs the receipts. */
  record Issuer(String site, String node, NodeKey key) {}

  RebateLedger plus(Map<Account, TrafficVolume> traffic) {
    Map<Account, LedgerLine> next = new LinkedHashMap<>();
    for (LedgerLine line : lines) {
      // Peers come and go. Past the limit, settled lines lose their peer's name.
      Account was = line.account();
      Account account =
          lines.size() > MAX_LINES && line.open().equals(TrafficVolume.NONE)
              ? new Account(was.kind(), "", was.route(), was.unit(), was.price())
              : was;
      next.merge(
          account,
          new LedgerLine(account, line.total(), line.open(), line.closedAt()),
          LedgerLine::plus);
    }
    traffic.forEach(
        (account, more) -> {
          if (!more.equals(TrafficVolume.NONE)) {
            next.merge(
                account,
                new LedgerLine(
                    account,
                    more,
                    account.kind() == Account.Kind.TAKEN ? more : TrafficVolume.NONE,
                    0),
                LedgerLine::plus);
          }
        });
    return new RebateLedger(since, issued, published, List.copyOf(next.values()), latest);
  }

  /** Issues a receipt for each open line whose last one is {@code period} old. */
  RebateLedger withReceiptsIssued(Issuer issuer, long now, Duration period) {
    List<LedgerLine> next = new ArrayList<>();
    List<Receipt> receipts = new ArrayList<>();
    for (LedgerLine line : lines) {
      boolean due =
          !line.open().equals(TrafficVolume.NONE)
              && Math.abs(now - line.closedAt()) >= period.toMillis();
      if (due) {
        receipts.add(receiptFor(line, issued + receipts.size() + 1, issuer, now));
      }
      next.add(due ? line.closed(now) : line);
    }
    return receipts.isEmpty()
        ? this
        : new RebateLedger(since, issued + receipts.size(), published, next, receipts);
  }

  private Receipt receiptFor(LedgerLine line, long sequence, Issuer issuer, long now) {
    Account account = line.account();
    return issuer
        .key()
        .sign(
            new Receipt(
                Receipt.VERSION,
                issuer.site(),
                issuer.node(),
                issuer.key().publicKey(),
                sequence,
                account.peer(),
                account.route(),
                timeOf(Math.max(since, line.closedAt())),
                timeOf(now),
                line.open().objects(),
                line.open().bytes(),
                account.unit(),
                account.price(),
                ""));
  }

  static String timeOf(long millis) {
    return Instant.ofEpochSecond(millis / 1000).toString();
  }

  /**
   * Brings a ledger that is older than the archive up to the archive's last number. Its open
   * traffic is closed, since the archived receipts may already cover it.
   */
  RebateLedger caughtUpWith(long archived, long now) {
    return archived <= issued
        ? this
        : new RebateLedger(since, archived, published, lines, List.of()).closed(now);
  }

  /** This ledger with all its open traffic closed, so that no receipt is issued for it. */
  RebateLedger closed(long now) {
    return new RebateLedger(
        since, issued, published, lines.stream().map(line -> line.closed(now)).toList(), latest);
  }

  RebateLedger withPublished(long sequence) {
    return new RebateLedger(since, issued, sequence, lines, latest);
  }
}
