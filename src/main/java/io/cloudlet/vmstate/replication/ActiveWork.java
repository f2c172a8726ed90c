package io.cloudlet.vmstate.replication;

import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.RpcType;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.packstore.PackLease;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * Tracks this node's work and reads in progress, and reports them to the other nodes, so that
 * garbage collection leaves their packs alone. It is thread-safe.
 */
public final class ActiveWork {
  private static final RpcType<Boolean, WorkReport> REPORT =
      new RpcType<>("vm-activity", Boolean.class, WorkReport.class, Duration.ofSeconds(30));

  /**
   * One node's work.
   *
   * @param work the ids of its pack leases and of its open handoffs
   * @param reading the manifests of the states that it is sending
   */
  public record WorkReport(List<String> work, List<Sha256> reading) {}

  /** A claim that lasts until it is closed. */
  public interface WorkClaim extends AutoCloseable {
    @Override
    void close();
  }

  /** A piece of work and its pack lease, which nodes may drop once the work is closed. */
  public record Work(PackLease hold, WorkClaim claim) implements AutoCloseable {
    @Override
    public void close() {
      claim.close();
    }
  }

  private final BlockingPeerRpc nodes;
  private final Map<String, Integer> work = new ConcurrentHashMap<>();
  private final Map<Sha256, Integer> reading = new ConcurrentHashMap<>();

  public ActiveWork(BlockingPeerRpc nodes) {
    this.nodes = nodes;
    nodes.serve(
        REPORT, any -> new WorkReport(List.copyOf(work.keySet()), List.copyOf(reading.keySet())));
  }

  public Work begin() {
    PackLease lease = new PackLease(UUID.randomUUID().toString(), nodes.self().name());
    return new Work(lease, announce(lease.id()));
  }

  public WorkClaim announce(String id) {
    return claim(work, id);
  }

  public WorkClaim read(Sha256 manifest) {
    return claim(reading, manifest);
  }

  private static <K> WorkClaim claim(Map<K, Integer> counts, K key) {
    counts.merge(key, 1, Integer::sum);
    AtomicBoolean open = new AtomicBoolean(true);
    return () -> {
      if (open.getAndSet(false)) {
        counts.computeIfPresent(key, (same, count) -> count == 1 ? null : count - 1);
      }
    };
  }

  /** Asks every answering node, including this one, for its work. It blocks. */
  public Map<Member, WorkReport> reports() {
    return nodes.call(nodes.answering(), REPORT, true);
  }
}
