package io.cloudlet.delivery.exchange;

import static java.util.Objects.requireNonNull;

import io.cloudlet.pricing.Tally;
import java.time.Duration;
import java.util.EnumMap;
import java.util.Map;
import java.util.concurrent.atomic.LongAdder;

/** What this node has done since it started. Counting takes no lock. */
public final class Traffic {
  /** Things worth counting besides requests and bytes. */
  public enum Incident {
    /** The node answered with an error of its own. */
    ERROR_REPLY,
    /** A reply was broken off after its head. */
    ABORTED_TRANSFER,
    /** A peer failed or fell silent, before or during a body. */
    PEER_FAILURE,
    /** Stored bytes could not be read, or failed their checksum. */
    DAMAGED_READ,
    /** A write to the store failed. */
    FAILED_WRITE,
    /** A stale copy was served because the origin failed. */
    STALE_ON_ERROR,
    /** A line of the access log could not be written. */
    LOST_LOG_LINE
  }

  private final Map<Source, LongAdder> requests = counters(Source.class);
  private final Map<Source, LongAdder> bytes = counters(Source.class);
  private final Map<Incident, LongAdder> incidents = counters(Incident.class);
  private final LongAdder bytesToPeers = new LongAdder();

  private volatile long clientsLastOnBackhaul = System.nanoTime() - Duration.ofDays(1).toNanos();

  private static <K extends Enum<K>> Map<K, LongAdder> counters(Class<K> kind) {
    Map<K, LongAdder> counters = new EnumMap<>(kind);
    for (K key : kind.getEnumConstants()) {
      counters.put(key, new LongAdder());
    }
    return counters;
  }

  public void addRequest(Source source) {
    requireNonNull(requests.get(source)).increment();
  }

  /** Local bytes count as they go to a client; the others as they arrive, used or not. */
  public void addBytes(Source source, long count) {
    requireNonNull(bytes.get(source)).add(count);
  }

  public void addBytesToPeers(long count) {
    bytesToPeers.add(count);
  }

  /** A client's request or its reply is crossing the backhaul. */
  public void clientOnBackhaul() {
    clientsLastOnBackhaul = System.nanoTime();
  }

  public Duration sinceClientsOnBackhaul() {
    return Duration.ofNanos(System.nanoTime() - clientsLastOnBackhaul);
  }

  public void add(Incident incident) {
    requireNonNull(incidents.get(incident)).increment();
  }

  public long requests(Source source) {
    return requireNonNull(requests.get(source)).sum();
  }

  public Tally requests() {
    return new Tally(requests(Source.LOCAL), requests(Source.PEER), requests(Source.ORIGIN));
  }

  public long bytes(Source source) {
    return requireNonNull(bytes.get(source)).sum();
  }

  public Tally bytes() {
    return new Tally(bytes(Source.LOCAL), bytes(Source.PEER), bytes(Source.ORIGIN));
  }

  public long bytesToPeers() {
    return bytesToPeers.sum();
  }

  public long count(Incident incident) {
    return requireNonNull(incidents.get(incident)).sum();
  }
}
