package io.cloudlet.vmstate.site;

import io.cloudlet.cluster.CallType;
import io.cloudlet.cluster.Member;
import io.cloudlet.vmstate.chunk.Hash;
import io.cloudlet.vmstate.shelf.Hold;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;

/** What each node is working on, which another's sweep must leave alone. */
public final class Activity {
  private static final CallType<Boolean, Report> REPORT =
      new CallType<>("vm-activity", Boolean.class, Report.class, Duration.ofSeconds(30));

  /**
   * One node's work.
   *
   * @param work the ids of its holds and of its open handoffs
   * @param reading the manifests of the states that it is sending
   */
  public record Report(List<String> work, List<Hash> reading) {}

  /** Lasts until it is closed. */
  public interface Claim extends AutoCloseable {
    @Override
    void close();
  }

  /** A piece of work, and the hold that lasts as long. */
  public record Work(Hold hold, Claim claim) implements AutoCloseable {
    @Override
    public void close() {
      claim.close();
    }
  }

  private final Crew crew;
  private final Map<String, Integer> work = new ConcurrentHashMap<>();
  private final Map<Hash, Integer> reading = new ConcurrentHashMap<>();

  public Activity(Crew crew) {
    this.crew = crew;
    crew.serve(
        REPORT, any -> new Report(List.copyOf(work.keySet()), List.copyOf(reading.keySet())));
  }

  public Work begin() {
    Hold hold = new Hold(UUID.randomUUID().toString(), crew.self().name());
    return new Work(hold, announce(hold.id()));
  }

  public Claim announce(String id) {
    return claim(work, id);
  }

  public Claim read(Hash manifest) {
    return claim(reading, manifest);
  }

  private static <K> Claim claim(Map<K, Integer> counts, K key) {
    counts.merge(key, 1, Integer::sum);
    AtomicBoolean open = new AtomicBoolean(true);
    return () -> {
      if (open.getAndSet(false)) {
        counts.computeIfPresent(key, (same, count) -> count == 1 ? null : count - 1);
      }
    };
  }

  /** Blocks. */
  public Map<Member, Report> reports() {
    return crew.ask(crew.answering(), REPORT, true);
  }
}
