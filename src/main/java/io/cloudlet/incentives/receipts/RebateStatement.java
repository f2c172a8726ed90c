package io.cloudlet.incentives.receipts;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.List;

/**
 * What each node has earned according to the valid receipts.
 *
 * @param rejections the first thousand
 * @param missing how many receipts lie between those given, by their sequence numbers
 */
public record RebateStatement(
    List<NodeTotal> nodes,
    long accepted,
    long rejected,
    long outsidePeriod,
    long missing,
    List<Rejection> rejections) {
  /** One node's totals. {@code receipts} counts those for what the node served. */
  public record NodeTotal(
      String site,
      String node,
      boolean enrolled,
      long receipts,
      BigInteger objectsServed,
      BigInteger bytesServed,
      BigDecimal rebate,
      BigInteger bytesTaken) {
    NodeTotal plus(NodeTotal other) {
      return new NodeTotal(
          site,
          node,
          enrolled,
          receipts + other.receipts,
          objectsServed.add(other.objectsServed),
          bytesServed.add(other.bytesServed),
          rebate.add(other.rebate),
          bytesTaken.add(other.bytesTaken));
    }
  }

  /**
   * A receipt that does not count.
   *
   * @param reason malformed, altered, unknown-key, self-issued or repeated
   * @param receipt {@code SITE/ISSUER#SEQUENCE}, if it can be read
   */
  public record Rejection(String reason, String receipt, String place, String detail) {}
}
