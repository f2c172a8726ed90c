package io.cloudlet.rebates;

import io.cloudlet.receipts.NodeKey;
import io.cloudlet.receipts.Receipt;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * The ledger, as one value that is written in one step. So traffic is either still open or in a
 * receipt, never both.
 *
 * @param since in epoch milliseconds
 * @param issued the number of the last receipt, and {@code published} of the last that the broker
 *     has
 * @param latest the receipts of the last step, in case they have not reached the archive
 */
record Book(long since, long issued, long published, List<Line> lines, List<Receipt> latest) {
  private static final int MOST_LINES = 4096;

  /**
   * {@code open} is the part that no receipt covers yet; the last one was issued at {@code
   * closedAt}.
   */
  record Line(Account account, Volume total, Volume open, long closedAt) {
    Line plus(Line other) {
      return new Line(
          account,
          total.plus(other.total),
          open.plus(other.open),
          Math.max(closedAt, other.closedAt));
    }

    Line closed(long now) {
      return new Line(account, total, Volume.NONE, now);
    }
  }

  /** Who signs. */
  record Issuer(String site, String node, NodeKey key) {}

  Book plus(Map<Account, Volume> traffic) {
    Map<Account, Line> next = new LinkedHashMap<>();
    for (Line line : lines) {
      // Peers come and go. Past the limit, settled lines lose their peer's name.
      Account was = line.account();
      Account account =
          lines.size() > MOST_LINES && line.open().equals(Volume.NONE)
              ? new Account(was.kind(), "", was.route(), was.unit(), was.price())
              : was;
      next.merge(
          account, new Line(account, line.total(), line.open(), line.closedAt()), Line::plus);
    }
    traffic.forEach(
        (account, more) -> {
          if (!more.equals(Volume.NONE)) {
            next.merge(
                account,
                new Line(
                    account, more, account.kind() == Account.Kind.TAKEN ? more : Volume.NONE, 0),
                Line::plus);
          }
        });
    return new Book(since, issued, published, List.copyOf(next.values()), latest);
  }

  /** Issues a receipt for each open line whose last one is {@code period} old. */
  Book receipted(Issuer issuer, long now, Duration period) {
    List<Line> next = new ArrayList<>();
    List<Receipt> receipts = new ArrayList<>();
    for (Line line : lines) {
      boolean due =
          !line.open().equals(Volume.NONE) && Math.abs(now - line.closedAt()) >= period.toMillis();
      if (due) {
        receipts.add(receiptFor(line, issued + receipts.size() + 1, issuer, now));
      }
      next.add(due ? line.closed(now) : line);
    }
    return receipts.isEmpty()
        ? this
        : new Book(since, issued + receipts.size(), published, next, receipts);
  }

  private Receipt receiptFor(Line line, long sequence, Issuer issuer, long now) {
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

  /** For a book that is older than the archive: what is open in it may be in those receipts. */
  Book caughtUpWith(long archived, long now) {
    return archived <= issued
        ? this
        : new Book(since, archived, published, lines, List.of()).closed(now);
  }

  /** With no traffic left open for a receipt. */
  Book closed(long now) {
    return new Book(
        since, issued, published, lines.stream().map(line -> line.closed(now)).toList(), latest);
  }

  Book withPublished(long sequence) {
    return new Book(since, issued, sequence, lines, latest);
  }
}
