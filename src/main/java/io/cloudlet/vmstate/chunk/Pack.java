package io.cloudlet.vmstate.chunk;

import java.nio.ByteBuffer;
import java.util.stream.IntStream;
import java.util.zip.CRC32C;

/**
 * Up to a megabyte of chunks, compressed together. It is the unit that is stored, copied and
 * cached, and it is immutable. Its bytes are a {@link PackTable}, the {@link ZstdFrames} and a
 * CRC-32C.
 */
public final class Pack {

  public static final int MAX_DATA = 1_000_000;

  private final PackTable table;
  private final byte[] bytes;

  private Pack(PackTable table, byte[] bytes) {
    this.table = table;
    this.bytes = bytes;
  }

  public static Pack of(PackTable table, byte[] data) {
    byte[] frames = ZstdFrames.compress(data, table.length());
    ByteBuffer out =
        ByteBuffer.allocate(table.bytes().length + frames.length + Integer.BYTES)
            .put(table.bytes())
            .put(frames);
    return new Pack(table, out.putInt(checksumOf(out.array())).array());
  }

  /** Builds a pack from bytes that are not state data, such as a manifest segment. */
  public static Pack ofBytes(byte[] data) {
    return of(
        new PackTable(
            IntStream.iterate(0, at -> at < data.length, at -> at + Chunker.MAX_LENGTH)
                .mapToObj(at -> Chunk.of(data, at, Math.min(Chunker.MAX_LENGTH, data.length - at)))
                .toList()),
        data);
  }

  public static Pack parse(Sha256 id, byte[] bytes) {
    PackTable table = PackTable.parse(id, bytes);
    MalformedDataException.require(
        ByteBuffer.wrap(bytes).getInt(bytes.length - Integer.BYTES) == checksumOf(bytes),
        "it fails its checksum");
    return new Pack(table, bytes);
  }

  private static int checksumOf(byte[] bytes) {
    CRC32C checksum = new CRC32C();
    checksum.update(bytes, 0, bytes.length - Integer.BYTES);
    return (int) checksum.getValue();
  }

  public Sha256 id() {
    return table.id();
  }

  public PackTable table() {
    return table;
  }

  public byte[] bytes() {
    return bytes;
  }

  public byte[] data() {
    byte[] data = new byte[table.length()];
    reader().read(0, data.length, data, 0);
    return data;
  }

  public PackReader reader() {
    return new PackReader();
  }

  /**
   * Reads ranges of the pack, on one thread only. It caches the last decompressed frame, so reads
   * are fastest in order.
   */
  public final class PackReader {
    private final byte[] frame = new byte[Math.min(ZstdFrames.SIZE, table.length())];
    private int frameNumber = -1;

    /** Copies a range into {@code out}, and checks each chunk that it touches against its hash. */
    public void read(int from, int length, byte[] out, int at) {
      for (ChunkLocation location : table.locations(from, length)) {
        int size = location.chunk().length();
        int skipped = Math.max(0, from - location.offset());
        int kept = Math.min(size, from + length - location.offset()) - skipped;
        int place = at + location.offset() + skipped - from;
        if (kept == size) {
          readChunk(location, out, place);
        } else {
          byte[] whole = new byte[size];
          readChunk(location, whole, 0);
          System.arraycopy(whole, skipped, out, place, kept);
        }
      }
    }

    private void readChunk(ChunkLocation location, byte[] out, int at) {
      int size = location.chunk().length();
      for (int done = 0; done < size; ) {
        int position = location.offset() + done;
        decompressFrame(position / ZstdFrames.SIZE);
        int step = Math.min(size - done, ZstdFrames.SIZE - position % ZstdFrames.SIZE);
        System.arraycopy(frame, position % ZstdFrames.SIZE, out, at + done, step);
        done += step;
      }
      MalformedDataException.require(
          Chunk.of(out, at, size).equals(location.chunk()), "a chunk does not match its hash");
    }

    private void decompressFrame(int number) {
      if (number == frameNumber) {
        return;
      }
      ByteBuffer in = ByteBuffer.wrap(bytes).position(table.bytes().length);
      for (int skipped = 0; skipped < number; skipped++) {
        MalformedDataException.parsing(in, ZstdFrames::next);
      }
      frameNumber = -1;
      ZstdFrames.decompressFrame(
          MalformedDataException.parsing(in, ZstdFrames::next),
          frame,
          0,
          Math.min(ZstdFrames.SIZE, table.length() - number * ZstdFrames.SIZE));
      frameNumber = number;
    }
  }
}
