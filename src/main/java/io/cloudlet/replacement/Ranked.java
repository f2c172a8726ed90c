package io.cloudlet.replacement;

import org.jspecify.annotations.Nullable;

/** A copy and its place in a {@link Ranking}. There may be millions, so it is one flat object. */
final class Ranked implements Comparable<Ranked> {
  final String key;
  final int hash;
  private final long size;
  private final long pricedUnits;
  private final Role role;
  double rank;
  long sequence;
  int position;
  @Nullable Ranked nextInBucket;

  Ranked(Copy copy, int hash) {
    this.hash = hash;
    key = copy.key();
    size = copy.size();
    pricedUnits = copy.pricedUnits();
    role = copy.role();
  }

  Copy copy() {
    return new Copy(key, size, pricedUnits, role);
  }

  double rank() {
    return rank;
  }

  /** Of two equal ranks, the older goes first. */
  @Override
  public int compareTo(Ranked other) {
    int byRank = Double.compare(rank, other.rank);
    return byRank != 0 ? byRank : Long.compare(sequence, other.sequence);
  }
}
