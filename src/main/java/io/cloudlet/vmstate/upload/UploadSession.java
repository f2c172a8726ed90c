package io.cloudlet.vmstate.upload;

import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.catalog.StateName;
import io.cloudlet.vmstate.chunk.PartAssembler;
import io.cloudlet.vmstate.chunk.PartListing;
import io.cloudlet.vmstate.chunk.PartUpload;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.chunk.StatePart;
import io.cloudlet.vmstate.replication.ActiveWork;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.BitSet;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * An upload that spans several requests, each of which may be repeated. Any thread may call it, but
 * a call that overlaps another fails with {@link BusyException}. Calls block.
 */
public final class UploadSession {
  private final String id = UUID.randomUUID().toString();
  private final StateName name;
  private final ReentrantLock lock = new ReentrantLock();
  private final AtomicInteger arriving = new AtomicInteger();
  private @Nullable StateUpload upload;
  private StateUpload.@Nullable UploadResult result;
  private volatile long lastUsed = System.nanoTime();

  UploadSession(StateUpload upload) {
    this.upload = upload;
    name = upload.name();
  }

  /** Returns the session's id, which is also the challenge for the parts' proofs. */
  public String id() {
    return id;
  }

  public StateName name() {
    return name;
  }

  public static Problem gone() {
    return new Problem(
        410,
        "This node has no such upload. It forgets one that has failed or lain idle, and all when it restarts.");
  }

  /** Keeps the session from counting as idle while a request's body is still arriving. */
  public ActiveWork.WorkClaim keepAlive() {
    arriving.incrementAndGet();
    return arriving::decrementAndGet;
  }

  public BitSet offer(List<PartListing> listings) {
    return exclusively(() -> requireUpload().lacking(listings));
  }

  /**
   * Adds the encoded parts, skipping any that it already has. Returns the offset of the next part.
   */
  public long receive(byte[] encodedParts) {
    return exclusively(
        () -> {
          for (ByteBuffer in = ByteBuffer.wrap(encodedParts); in.hasRemaining(); ) {
            PartUpload partUpload = PartUpload.read(in);
            if (partUpload.offset() > requireUpload().size()) {
              throw new Problem(400, "The next part must start at " + requireUpload().size() + ".");
            }
            if (partUpload.offset() == requireUpload().size()) {
              add(proven(partUpload));
            }
          }
          return requireUpload().size();
        });
  }

  private StatePart proven(PartUpload partUpload) {
    PartAssembler assembler = new PartAssembler(partUpload.listing());
    assembler.put(partUpload.sent(), partUpload.frames());
    requireUpload().supply(assembler);
    StatePart part = assembler.finish();
    if (!part.proof(id).equals(partUpload.listing().check())) {
      throw new Problem(
          409,
          "The part at " + partUpload.offset() + " does not match its proof. Did the file change?");
    }
    return part;
  }

  private void add(StatePart part) {
    try {
      requireUpload().add(part);
    } catch (RuntimeException halfAdded) {
      end();
      throw halfAdded;
    }
  }

  public StateUpload.UploadResult commit(Sha256 sha256) {
    return exclusively(
        () -> {
          try {
            result = result != null ? result : requireUpload().commit(sha256);
            return result;
          } finally {
            end();
          }
        });
  }

  public void abandon() {
    exclusively(
        () -> {
          end();
          return true;
        });
  }

  /** Ends the session if it has been idle for the limit, and returns whether it did. */
  boolean endIfIdle(Duration limit) {
    if (System.nanoTime() - lastUsed < limit.toNanos() || arriving.get() > 0 || !lock.tryLock()) {
      return false;
    }
    try {
      end();
      return true;
    } finally {
      lock.unlock();
    }
  }

  private StateUpload requireUpload() {
    if (upload == null) {
      throw gone();
    }
    return upload;
  }

  private void end() {
    if (upload != null) {
      upload.close();
    }
    upload = null;
  }

  private <T> T exclusively(Supplier<T> work) {
    if (!lock.tryLock()) {
      throw new BusyException("An earlier request of this upload is still at work.");
    }
    try {
      return work.get();
    } finally {
      lastUsed = System.nanoTime();
      lock.unlock();
    }
  }
}
