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

/** An upload in several requests, each of which may be repeated. Calls block. */
public final class UploadSession {
  private final String id = UUID.randomUUID().toString();
  private final StateName name;
  private final ReentrantLock turn = new ReentrantLock();
  private final AtomicInteger arriving = new AtomicInteger();
  private @Nullable StateUpload upload;
  private StateUpload.@Nullable UploadResult receipt;
  private volatile long lastUsed = System.nanoTime();

  UploadSession(StateUpload upload) {
    this.upload = upload;
    name = upload.name();
  }

  /** It is also the challenge for the parts' proofs. */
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

  /** A request whose body is still arriving is not idle. */
  public ActiveWork.WorkClaim keepAlive() {
    arriving.incrementAndGet();
    return arriving::decrementAndGet;
  }

  public BitSet offer(List<PartListing> listings) {
    return step(() -> open().lacking(listings));
  }

  /** Skips the parts that it has. Returns the offset of the next. */
  public long receive(byte[] parcels) {
    return step(
        () -> {
          for (ByteBuffer in = ByteBuffer.wrap(parcels); in.hasRemaining(); ) {
            PartUpload partUpload = PartUpload.read(in);
            if (partUpload.offset() > open().size()) {
              throw new Problem(400, "The next part must start at " + open().size() + ".");
            }
            if (partUpload.offset() == open().size()) {
              add(proven(partUpload));
            }
          }
          return open().size();
        });
  }

  private StatePart proven(PartUpload partUpload) {
    PartAssembler assembly = new PartAssembler(partUpload.listing());
    assembly.put(partUpload.sent(), partUpload.frames());
    open().supply(assembly);
    StatePart part = assembly.finish();
    if (!part.proof(id).equals(partUpload.listing().check())) {
      throw new Problem(
          409,
          "The part at " + partUpload.offset() + " does not match its proof. Did the file change?");
    }
    return part;
  }

  private void add(StatePart part) {
    try {
      open().add(part);
    } catch (RuntimeException halfAdded) {
      end();
      throw halfAdded;
    }
  }

  public StateUpload.UploadResult commit(Sha256 sha256) {
    return step(
        () -> {
          try {
            receipt = receipt != null ? receipt : open().commit(sha256);
            return receipt;
          } finally {
            end();
          }
        });
  }

  public void abandon() {
    step(
        () -> {
          end();
          return true;
        });
  }

  /** Returns whether it was idle for so long, and has ended now. */
  boolean endIfIdle(Duration limit) {
    if (System.nanoTime() - lastUsed < limit.toNanos() || arriving.get() > 0 || !turn.tryLock()) {
      return false;
    }
    try {
      end();
      return true;
    } finally {
      turn.unlock();
    }
  }

  private StateUpload open() {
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

  private <T> T step(Supplier<T> work) {
    if (!turn.tryLock()) {
      throw new BusyException("An earlier request of this upload is still at work.");
    }
    try {
      return work.get();
    } finally {
      lastUsed = System.nanoTime();
      turn.unlock();
    }
  }
}
