package io.cloudlet.incentives.receipts;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Predicate;

/** Checks receipts one by one, and sums the valid ones. It is not thread-safe. */
public final class ReceiptVerifier {
  private static final int MAX_LISTED = 1000;

  private final Map<String, Set<String>> keysByNode = new HashMap<>();
  private final Predicate<String> inPeriod;
  private final Map<String, NavigableSet<Long>> seenByKey = new HashMap<>();
  private final Map<String, RebateStatement.NodeTotal> rows = new TreeMap<>();
  private final List<RebateStatement.Rejection> rejections = new ArrayList<>();
  private long accepted;
  private long rejected;
  private long outsidePeriod;

  /** Creates a verifier. {@code inPeriod} tests a receipt's {@code to} time. */
  public ReceiptVerifier(List<Enrolment> enrolled, Predicate<String> inPeriod) {
    this.inPeriod = inPeriod;
    enrolled.forEach(
        key -> keysByNode.computeIfAbsent(key.kid(), node -> new HashSet<>()).add(key.x()));
  }

  /** Checks and counts one receipt. {@code place} says where it was read, for a rejection. */
  public void check(Receipt receipt, String place) {
    String issuer = receipt.site() + "/" + receipt.issuer();
    String name = issuer + "#" + receipt.sequence();
    if (!NodeKey.isIntact(receipt)) {
      reject("altered", name, place, "the signature does not fit its content");
    } else if (!keysOf(issuer).contains(receipt.key())) {
      reject("unknown-key", name, place, "its key is not enrolled for " + issuer);
    } else if (keysOf(receipt.site() + "/" + receipt.server()).contains(receipt.key())) {
      reject("self-issued", name, place, "the node that it pays has signed it");
    } else if (!seenByKey
        .computeIfAbsent(receipt.key(), key -> new TreeSet<>())
        .add(receipt.sequence())) {
      reject("repeated", name, place, "that number has been counted");
    } else if (!inPeriod.test(receipt.to())) {
      outsidePeriod++;
    } else {
      accepted++;
      count(receipt);
    }
  }

  public void malformed(String place, String detail) {
    reject("malformed", "", place, detail);
  }

  private Set<String> keysOf(String node) {
    return keysByNode.getOrDefault(node, Set.of());
  }

  private void reject(String reason, String receipt, String place, String detail) {
    if (rejected++ < MAX_LISTED) {
      rejections.add(new RebateStatement.Rejection(reason, receipt, place, detail));
    }
  }

  private void count(Receipt receipt) {
    String site = receipt.site();
    BigInteger bytes = BigInteger.valueOf(receipt.bytes());
    add(
        new RebateStatement.NodeTotal(
            site,
            receipt.server(),
            !keysOf(site + "/" + receipt.server()).isEmpty(),
            1,
            BigInteger.valueOf(receipt.objects()),
            bytes,
            receipt.rebate(),
            BigInteger.ZERO));
    add(
        new RebateStatement.NodeTotal(
            site,
            receipt.issuer(),
            true,
            0,
            BigInteger.ZERO,
            BigInteger.ZERO,
            BigDecimal.ZERO,
            bytes));
  }

  private void add(RebateStatement.NodeTotal row) {
    rows.merge(row.site() + " " + row.node(), row, RebateStatement.NodeTotal::plus);
  }

  public RebateStatement statement() {
    long missing =
        seenByKey.values().stream()
            .mapToLong(seen -> seen.last() - seen.first() + 1 - seen.size())
            .sum();
    return new RebateStatement(
        List.copyOf(rows.values()),
        accepted,
        rejected,
        outsidePeriod,
        missing,
        List.copyOf(rejections));
  }
}
