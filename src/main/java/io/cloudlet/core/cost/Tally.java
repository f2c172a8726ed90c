package io.cloudlet.core.cost;

/** A count of requests or of bytes, by where they came from. */
public record Tally(long local, long peer, long origin) {
  public static final Tally ZERO = new Tally(0, 0, 0);

  public long total() {
    return local + peer + origin;
  }

  public Tally plus(Tally other) {
    return new Tally(local + other.local, peer + other.peer, origin + other.origin);
  }

  public Tally minus(Tally other) {
    return new Tally(local - other.local, peer - other.peer, origin - other.origin);
  }
}
