package io.cloudlet.vmstate.upload;

import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;

/**
 * The uploads under way on this node. Their number is bounded, and one client may have only half of
 * them.
 */
public final class StateUploads {
  private static final Duration TIME_TO_WAIT = Duration.ofSeconds(20);
  private static final Duration MAX_IDLE = Duration.ofMinutes(10);
  private static final Duration MAX_IDLE_IN_A_CROWD = Duration.ofMinutes(1);
  private static final int REMEMBERED_SESSIONS = 1024;

  private final VmContext context;
  private final OwnerQuota quota;
  private final int most;
  private final Semaphore slots;
  private final Map<String, Integer> byOwner = new ConcurrentHashMap<>();
  private final Map<String, UploadSession> sessions = new ConcurrentHashMap<>();

  public StateUploads(VmContext context, OwnerQuota quota, int most) {
    this.context = context;
    this.quota = quota;
    this.most = most;
    slots = new Semaphore(most, true);
  }

  /** Blocks. It refuses at once what would be refused at the end. */
  public StateUpload begin(StateUpload.UploadRequest order) {
    String owner = order.name().owner();
    Runnable leave =
        () -> byOwner.computeIfPresent(owner, (same, count) -> count == 1 ? null : count - 1);
    boolean tooMany = byOwner.merge(owner, 1, Integer::sum) > (most + 1) / 2 && !owner.isEmpty();
    if (tooMany || slots.availablePermits() == 0 || sessions.size() >= REMEMBERED_SESSIONS) {
      endIdle(MAX_IDLE_IN_A_CROWD);
    }
    Runnable undo = leave;
    try {
      if (tooMany) {
        throw new BusyException(
            "An owner may have " + (most + 1) / 2 + " uploads at once on this node.");
      }
      BusyException.acquire(
          slots,
          TIME_TO_WAIT,
          "This node takes " + most + " uploads at once; more need a larger heap.");
      undo =
          () -> {
            leave.run();
            slots.release();
          };
      return new StateUpload(order, context, quota, undo);
    } catch (RuntimeException refused) {
      undo.run();
      throw refused;
    }
  }

  public UploadSession open(StateUpload.UploadRequest order) {
    if (sessions.size() >= 2 * REMEMBERED_SESSIONS) {
      endIdle(MAX_IDLE_IN_A_CROWD);
      throw new BusyException("This node has had too many uploads in the last minute.");
    }
    UploadSession session = new UploadSession(begin(order));
    sessions.put(session.id(), session);
    return session;
  }

  public Optional<UploadSession> find(String id) {
    return Optional.ofNullable(sessions.get(id));
  }

  public void tick() {
    endIdle(MAX_IDLE);
  }

  private void endIdle(Duration limit) {
    sessions.values().removeIf(session -> session.endIfIdle(limit));
  }

  public int underWay() {
    return most - slots.availablePermits();
  }
}
