package io.cloudlet.store;

import io.cloudlet.replacement.Admission;
import io.cloudlet.replacement.Copy;
import io.cloudlet.replacement.ReplacementPolicy;
import io.cloudlet.replacement.Role;
import java.util.Queue;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jctools.queues.MpscArrayQueue;

/**
 * The only caller of the replacement policy. Its monitor guards the policy, the demand that the
 * policy reads, and changes to the index. Hits never take it: they are queued in a bounded buffer,
 * which is drained in batches and before every decision.
 */
public final class PolicyDriver {
  private static final int BUFFERED_REQUESTS = 1 << 16;

  private record RequestNote(ObjectKey key, boolean fromClient) {}

  private final Queue<RequestNote> notes = new MpscArrayQueue<>(BUFFERED_REQUESTS);
  private final ReplacementPolicy policy;
  private final Consumer<String> countDemand;

  /**
   * Wraps the policy. {@code countDemand} is called for each client request just before the policy
   * is.
   */
  public PolicyDriver(ReplacementPolicy policy, Consumer<String> countDemand) {
    this.policy = policy;
    this.countDemand = countDemand;
  }

  /** Queues a client's request. Never blocks; if the buffer is full, the request goes uncounted. */
  public void requestedByClient(ObjectKey key) {
    notes.offer(new RequestNote(key, true));
  }

  /**
   * Queues a peer's request. It adds no demand, because the peer's own digest reports that. Never
   * blocks.
   */
  public void requestedByPeer(ObjectKey key) {
    notes.offer(new RequestNote(key, false));
  }

  public synchronized void drain() {
    for (int drained = 0; drained < BUFFERED_REQUESTS; drained++) {
      RequestNote note = notes.poll();
      if (note == null) {
        return;
      }
      String id = note.key().id();
      if (note.fromClient()) {
        countDemand.accept(id);
      }
      policy.requested(id);
    }
  }

  public synchronized void overheard(String id) {
    policy.overheard(id);
  }

  /** Runs a query on the policy under its lock, after draining the queued requests. */
  public synchronized <T> T consult(Supplier<T> question) {
    drain();
    return question.get();
  }

  synchronized Admission admit(Copy newcomer) {
    drain();
    return policy.admit(newcomer);
  }

  synchronized void roleChanged(ObjectKey key, Role role) {
    policy.roleChanged(key.id(), role);
  }

  synchronized void removed(ObjectKey key) {
    policy.removed(key.id());
  }
}
