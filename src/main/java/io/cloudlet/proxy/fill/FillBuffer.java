package io.cloudlet.proxy.fill;

import io.cloudlet.proxy.stream.Chunks;
import io.cloudlet.store.ObjectFile;
import io.vertx.core.buffer.Buffer;
import java.util.ArrayList;
import java.util.List;

/**
 * A sliding window over the newest bytes of an arriving body, in blocks of the store's size. Bytes
 * never change once appended, so readers can share them. It belongs to the fill's event loop.
 */
final class FillBuffer {
  static final int BLOCK = ObjectFile.BLOCK_SIZE;
  private static final int MAX_BLOCKS = 4;

  private final List<byte[]> blocks = new ArrayList<>();
  private final long length;
  private long start;
  private long end;

  /** {@code length} is the body's, or -1. If known, it keeps a small body from taking a block. */
  FillBuffer(long length) {
    this.length = length;
  }

  long length() {
    return length;
  }

  long start() {
    return start;
  }

  long end() {
    return end;
  }

  boolean isFull() {
    return end - start >= (long) MAX_BLOCKS * BLOCK;
  }

  void append(Buffer chunk) {
    for (int done = 0; done < chunk.length(); ) {
      int offset = (int) (end % BLOCK);
      if (offset == 0) {
        blocks.add(new byte[(int) (length < 0 ? BLOCK : Math.min(BLOCK, length - end))]);
      }
      int size = Math.min(chunk.length() - done, BLOCK - offset);
      chunk.getBytes(done, done + size, blocks.get(blocks.size() - 1), offset);
      done += size;
      end += size;
    }
  }

  void dropOldest() {
    blocks.remove(0);
    start += BLOCK;
  }

  /** The block that holds the position, or no bytes at the very end. */
  byte[] blockAt(long position) {
    return position == end ? new byte[0] : blocks.get((int) ((position - start) / BLOCK));
  }

  /** The bytes from a position up to the limit, or up to the end of their block. */
  Buffer read(long position, long limit) {
    int offset = (int) (position % BLOCK);
    return Chunks.wrap(blockAt(position), offset, (int) Math.min(BLOCK - offset, limit - position));
  }
}
