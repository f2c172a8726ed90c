package io.cloudlet.proxy.server;

import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.stream.Body;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import java.util.concurrent.Semaphore;

/**
 * One batch's share of the memory for all batches. Bytes are charged as they arrive, so a client
 * that declares a large body and sends none takes nothing.
 */
final class ByteBudget {
  // The first bytes are not charged, so small batches still work when large ones have used up the
  // budget. The limit on transfers bounds their number.
  private static final int FREE_BYTES = 8 * 1024;

  private final Semaphore shared;
  private int received;
  private int charged;

  ByteBudget(Semaphore shared) {
    this.shared = shared;
  }

  /** Wraps a body so that it fails with a 503 at the first chunk that exceeds the budget. */
  Body charging(Body body) {
    return new Body() {
      @Override
      public Future<Buffer> next() {
        return body.next().map(ByteBudget.this::charge);
      }

      @Override
      public void close() {
        body.close();
      }
    };
  }

  private Buffer charge(Buffer chunk) {
    received += chunk.length();
    int due = Math.max(0, received - FREE_BYTES - charged);
    if (!shared.tryAcquire(due)) {
      throw new Problem(503, "This node holds as many bytes of batches as its heap allows.");
    }
    charged += due;
    return chunk;
  }

  void release() {
    shared.release(charged);
    charged = 0;
  }
}
