package io.cloudlet.store;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * The format of one object's file, version 1. Every call blocks.
 *
 * <pre>
 * blocks   64 KiB of body (the last may be shorter), each followed by its CRC-32C
 * trailer  URL, variant, body length, born at, expires at, head
 * footer   trailer length, trailer CRC-32C, magic number with the version
 * </pre>
 *
 * The trailer comes last so that a body of unknown length can be written as it arrives, and a head
 * replaced without touching the body. Each checksum also covers the file's id and the block's
 * number, so a block in the wrong place fails too. Nothing is synced: a torn write is a miss.
 */
public final class ObjectFile implements AutoCloseable {
  public static final int BLOCK_SIZE = 64 * 1024;

  private static final int CHECKSUM_SIZE = 4;
  private static final int FOOTER_SIZE = 12;
  private static final int MAGIC = 0x434C_4F01;
  private static final int MAX_TRAILER = 1024 * 1024;
  private static final long TRAILER_BLOCK = -1;
  private static final int DISK_PAGE = 4096;
  private static final int FOLDER_ENTRY_SIZE = 64;

  /** The key, body length and metadata that follow a file's body. */
  record Trailer(ObjectKey key, long length, ObjectMetadata label) {
    byte[] encode() throws IOException {
      ByteArrayOutputStream bytes = new ByteArrayOutputStream();
      DataOutputStream out = new DataOutputStream(bytes);
      out.writeUTF(key.url());
      out.writeUTF(key.variant());
      out.writeLong(length);
      out.writeLong(label.bornAt());
      out.writeLong(label.expiresAt());
      out.write(label.head());
      return bytes.toByteArray();
    }

    static Trailer decode(byte[] bytes) throws IOException {
      DataInputStream in = new DataInputStream(new ByteArrayInputStream(bytes));
      String url = in.readUTF();
      String variant = in.readUTF();
      long length = in.readLong();
      long bornAt = in.readLong();
      long expiresAt = in.readLong();
      return new Trailer(
          new ObjectKey(url, variant.isEmpty() ? "" : variant),
          length,
          new ObjectMetadata(in.readAllBytes(), bornAt, expiresAt));
    }

    /** The disk space of the whole file. */
    long footprint() throws IOException {
      long size = bodyEnd(length) + encode().length + FOOTER_SIZE;
      return (size + DISK_PAGE - 1) / DISK_PAGE * DISK_PAGE + FOLDER_ENTRY_SIZE;
    }
  }

  // A read into the heap would go through a direct buffer anyway, and cost one more copy.
  private static final int SCRATCH_BYTES = 7 * (BLOCK_SIZE + Integer.BYTES);
  private static final ThreadLocal<ByteBuffer> SCRATCH =
      ThreadLocal.withInitial(() -> ByteBuffer.allocateDirect(SCRATCH_BYTES));

  private final FileChannel channel;
  private final long id;
  private @Nullable ByteBuffer snapshot;

  private ObjectFile(FileChannel channel, long id) {
    this.channel = channel;
    this.id = id;
  }

  static ObjectFile create(Path path, long id) throws IOException {
    return new ObjectFile(
        FileChannel.open(
            path, StandardOpenOption.CREATE_NEW, StandardOpenOption.READ, StandardOpenOption.WRITE),
        id);
  }

  static ObjectFile open(Path path, long id) throws IOException {
    return new ObjectFile(
        FileChannel.open(path, StandardOpenOption.READ, StandardOpenOption.WRITE), id);
  }

  /**
   * Reads the whole file in one call, and serves later reads from that buffer. The file must be
   * smaller than {@code maxBytes}, or later reads go to the disk as usual.
   */
  void takeSnapshot(int maxBytes) throws IOException {
    ByteBuffer whole = ByteBuffer.allocate(maxBytes);
    int count = channel.read(whole, 0);
    // A short read would look like damage, so it must end with the footer.
    if (count >= FOOTER_SIZE && count < maxBytes && whole.getInt(count - Integer.BYTES) == MAGIC) {
      snapshot = whole.flip();
    }
  }

  private static long blocksIn(long length) {
    return (length + BLOCK_SIZE - 1) / BLOCK_SIZE;
  }

  private static long bodyEnd(long length) {
    return length + blocksIn(length) * CHECKSUM_SIZE;
  }

  void writeBlock(long block, byte[] data, int length) throws IOException {
    ByteBuffer sum =
        ByteBuffer.allocate(CHECKSUM_SIZE).putInt(checksum(block, data, 0, length)).flip();
    ByteBuffer[] framed = {ByteBuffer.wrap(data, 0, length), sum};
    // Only this method uses the channel's position, and a file has one writer at a time.
    channel.position(bodyEnd(block * BLOCK_SIZE));
    while (sum.hasRemaining()) {
      channel.write(framed);
    }
  }

  /** Reads and verifies {@code length} bytes that start a block, and end one or end the body. */
  byte[] readBlocks(long firstBlock, int length) throws IOException {
    long start = bodyEnd(firstBlock * BLOCK_SIZE);
    int framedLength = (int) bodyEnd(length);
    ByteBuffer framed =
        snapshot == null && framedLength <= SCRATCH_BYTES
            ? fill(SCRATCH.get().clear().limit(framedLength), start)
            : read(start, framedLength);
    byte[] data = new byte[length];
    for (int done = 0; done < length; done += BLOCK_SIZE) {
      int size = Math.min(BLOCK_SIZE, length - done);
      long block = firstBlock + done / BLOCK_SIZE;
      framed.get(data, done, size);
      if (framed.getInt() != checksum(block, data, done, size)) {
        throw new DamagedException(block);
      }
    }
    return data;
  }

  void writeTrailer(Trailer trailer) throws IOException {
    byte[] bytes = trailer.encode();
    ByteBuffer tail =
        ByteBuffer.allocate(bytes.length + FOOTER_SIZE)
            .put(bytes)
            .putInt(bytes.length)
            .putInt(checksum(TRAILER_BLOCK, bytes, 0, bytes.length))
            .putInt(MAGIC);
    long start = bodyEnd(trailer.length());
    write(tail.flip(), start);
    channel.truncate(start + tail.limit());
  }

  Trailer readTrailer() throws IOException {
    long footerStart = (snapshot == null ? channel.size() : snapshot.limit()) - FOOTER_SIZE;
    if (footerStart < 0) {
      throw new IOException("the file has no footer");
    }
    ByteBuffer footer = read(footerStart, FOOTER_SIZE);
    int size = footer.getInt();
    int checksum = footer.getInt();
    if (footer.getInt() != MAGIC || size < 0 || size > Math.min(MAX_TRAILER, footerStart)) {
      throw new IOException("the footer is damaged");
    }
    byte[] bytes = new byte[size];
    read(footerStart - size, size).get(bytes);
    if (checksum != checksum(TRAILER_BLOCK, bytes, 0, size)) {
      throw new IOException("the trailer fails its checksum");
    }
    Trailer trailer = Trailer.decode(bytes);
    if (bodyEnd(trailer.length()) != footerStart - size) {
      throw new IOException("the body has the wrong length");
    }
    return trailer;
  }

  private int checksum(long block, byte[] data, int offset, int length) {
    CRC32C crc = new CRC32C();
    crc.update(ByteBuffer.allocate(2 * Long.BYTES).putLong(id).putLong(block).flip());
    crc.update(data, offset, length);
    return (int) crc.getValue();
  }

  private ByteBuffer read(long position, int length) throws IOException {
    if (snapshot != null && position + length <= snapshot.limit()) {
      return snapshot.slice((int) position, length);
    }
    return fill(ByteBuffer.allocate(length), position);
  }

  private ByteBuffer fill(ByteBuffer buffer, long position) throws IOException {
    while (buffer.hasRemaining()) {
      if (channel.read(buffer, position + buffer.position()) < 0) {
        throw new EOFException("the file is cut short");
      }
    }
    return buffer.flip();
  }

  private void write(ByteBuffer buffer, long position) throws IOException {
    while (buffer.hasRemaining()) {
      channel.write(buffer, position + buffer.position());
    }
  }

  @Override
  public void close() throws IOException {
    channel.close();
  }
}
