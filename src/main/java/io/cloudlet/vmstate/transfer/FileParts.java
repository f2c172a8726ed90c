package io.cloudlet.vmstate.transfer;

import io.cloudlet.vmstate.chunk.Chunk;
import io.cloudlet.vmstate.chunk.PartListing;
import io.cloudlet.vmstate.chunk.StatePart;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.util.Arrays;
import java.util.stream.LongStream;

/** Reads and writes parts at their place in a file. */
public final class FileParts {
  private FileParts() {}

  /**
   * Reads and concatenates the bytes at the positions of the listed chunks. Bytes past the file's
   * end are zeros.
   */
  public static byte[] read(FileChannel file, long offset, PartListing listing) throws IOException {
    ByteBuffer data =
        ByteBuffer.allocate((int) LongStream.of(listing.keys()).map(Chunk::chunkLengthOf).sum());
    long position = offset;
    for (long key : listing.keys()) {
      int length = Chunk.chunkLengthOf(key);
      readAt(file, position, data.slice(data.position(), length));
      data.position(data.position() + length);
      position += Chunk.lengthOf(key);
    }
    return data.array();
  }

  static void readAt(FileChannel file, long position, ByteBuffer empty) throws IOException {
    int count = 0;
    while (empty.hasRemaining() && count >= 0) {
      count = file.read(empty, position + empty.position());
    }
  }

  static boolean hasZerosOf(FileChannel file, long offset, StatePart part) throws IOException {
    ByteBuffer bytes = ByteBuffer.allocate(64 * 1024);
    byte[] zeros = new byte[bytes.capacity()];
    long position = offset;
    for (Chunk piece : part.pieces()) {
      long end = position + piece.length();
      for (; piece.hash() == null && position < end; position += zeros.length) {
        readAt(file, position, bytes.clear().limit((int) Math.min(zeros.length, end - position)));
        if (!Arrays.equals(bytes.array(), zeros)) {
          return false;
        }
      }
      position = end;
    }
    return true;
  }

  /** Writes the chunks, and skips the runs of zeros. */
  public static void write(FileChannel file, long offset, StatePart part) throws IOException {
    long position = offset;
    ByteBuffer data = ByteBuffer.wrap(part.data()).limit(0);
    for (Chunk piece : part.pieces()) {
      if (piece.hash() == null) {
        position = flush(file, data, position) + piece.length();
      } else {
        data.limit(data.limit() + piece.length());
      }
    }
    flush(file, data, position);
  }

  private static long flush(FileChannel file, ByteBuffer data, long from) throws IOException {
    long position = from;
    while (data.hasRemaining()) {
      position += file.write(data, position);
    }
    return position;
  }
}
