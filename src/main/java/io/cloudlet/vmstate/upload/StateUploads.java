package io.cloudlet.vmstate.upload;

import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;

/**
 * Admits and tracks the uploads in progress on this node. Their number is limited, and an owner
 * other than the operator may have only half of them. It is thread-safe.
 */
public final class StateUploads {
  private static final Duration TIME_TO_WAIT = Duration.ofSeconds(20);
  private static final Duration MAX_IDLE = Duration.ofMinutes(10);
  private static final Duration MAX_IDLE_WHEN_BUSY = Duration.ofMinutes(1);
  private static final int REMEMBERED_SESSIONS = 1024;

  private final VmContext context;
  private final OwnerQuota quota;
  private final int maxUploads;
  private final Semaphore slots;
  private final Map<String, Integer> byOwner = new ConcurrentHashMap<>();
  private final Map<String, UploadSession> sessions = new ConcurrentHashMap<>();

  public StateUploads(VmContext context, OwnerQuota quota, int maxUploads) {
    this.context = context;
    this.quota = quota;
    this.maxUploads = maxUploads;
    slots = new Semaphore(maxUploads, true);
  }

  /**
   * Starts an upload, and may block until a slot is free. It checks the preconditions and the
   * number of states and nodes now, so that a client does not send a state in vain.
   */
  public StateUpload begin(StateUpload.UploadRequest request) {
    String owner = request.name().owner();
    Runnable leave =
        () -> byOwner.computeIfPresent(owner, (same, count) -> count == 1 ? null : count - 1);
    boolean tooMany =
        byOwner.merge(owner, 1, Integer::sum) > (maxUploads + 1) / 2 && !owner.isEmpty();
    if (tooMany || slots.availablePermits() == 0 || sessions.size() >= REMEMBERED_SESSIONS) {
      endIdle(MAX_IDLE_WHEN_BUSY);
    }
    Runnable undo = leave;
    try {
      if (tooMany) {
        throw new BusyException(
            "An owner may have " + (maxUploads + 1) / 2 + " uploads at once on this node.");
      }
      BusyException.acquire(
          slots,
          TIME_TO_WAIT,
          "This node takes " + maxUploads + " uploads at once; more need a larger heap.");
      undo =
          () -> {
            leave.run();
            slots.release();
          };
      return new StateUpload(request, context, quota, undo);
    } catch (RuntimeException refused) {
      undo.run();
      throw refused;
    }
  }

  public UploadSession open(StateUpload.UploadRequest request) {
    if (sessions.size() >= 2 * REMEMBERED_SESSIONS) {
      endIdle(MAX_IDLE_WHEN_BUSY);
      throw new BusyException("This node has had too many uploads in the last minute.");
    }
    UploadSession session = new UploadSession(begin(request));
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

  public int inProgress() {
    return maxUploads - slots.availablePermits();
  }
}
