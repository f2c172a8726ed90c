package io.cloudlet.vmstate.chunk;

import java.io.IOException;
import java.io.InputStream;
import org.jspecify.annotations.Nullable;

/**
 * Splits a stream into parts. The chunk boundaries do not depend on the sizes of the stream's
 * reads. Only one thread may use it.
 */
public final class PartSplitter {
  private static final int WINDOW = 256 * 1024;

  private final InputStream in;
  private final byte[] window = new byte[WINDOW];
  private int at;
  private int end;
  private boolean drained;
  private boolean withinZeros;

  public PartSplitter(InputStream in) {
    this.in = in;
  }

  /** Returns the next part, or null at the end of the stream. */
  public @Nullable StatePart next() throws IOException {
    if (!refill()) {
      return null;
    }
    StatePart.PartBuilder part = new StatePart.PartBuilder();
    byte[] data = new byte[StatePart.MAX_DATA];
    while (!part.isFull() && refill()) {
      int length = Chunker.zerosAt(window, at, end);
      withinZeros = length >= (withinZeros ? 1 : Chunker.MIN_ZERO_RUN);
      if (withinZeros) {
        part.add(new Chunk(null, length));
      } else {
        length = Chunker.endOf(window, at, end) - at;
        System.arraycopy(window, at, data, part.data(), length);
        part.add(Chunk.of(window, at, length));
      }
      at += length;
    }
    return new StatePart(part.pieces(), data);
  }

  private boolean refill() throws IOException {
    if (!drained && end - at < Chunker.LOOKAHEAD) {
      System.arraycopy(window, at, window, 0, end - at);
      end -= at;
      at = 0;
      end += in.readNBytes(window, end, WINDOW - end);
      drained = end < WINDOW;
    }
    return at < end;
  }
}
