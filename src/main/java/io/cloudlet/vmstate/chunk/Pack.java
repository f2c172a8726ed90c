package io.cloudlet.vmstate.chunk;

import java.nio.ByteBuffer;
import java.util.stream.IntStream;
import java.util.zip.CRC32C;

/**
 * Up to a megabyte of chunks, compressed together: the unit that is stored, copied and cached. It
 * never changes.
 */
public final class Pack {

  public static final int MOST_DATA = 1_000_000;

  private final Table table;
  private final byte[] bytes;

  private Pack(Table table, byte[] bytes) {
    this.table = table;
    this.bytes = bytes;
  }

  public static Pack of(Table table, byte[] data) {
    byte[] frames = Frames.squeeze(data, table.length());
    ByteBuffer out =
        ByteBuffer.allocate(table.bytes().length + frames.length + Integer.BYTES)
            .put(table.bytes())
            .put(frames);
    return new Pack(table, out.putInt(checksumOf(out.array())).array());
  }

  /** A pack of its own for some bytes that are no part of a state. */
  public static Pack holding(byte[] data) {
    return of(
        new Table(
            IntStream.iterate(0, at -> at < data.length, at -> at + Chunker.LONGEST)
                .mapToObj(at -> Piece.of(data, at, Math.min(Chunker.LONGEST, data.length - at)))
                .toList()),
        data);
  }

  public static Pack parse(Hash id, byte[] bytes) {
    Table table = Table.parse(id, bytes);
    Malformed.unless(
        ByteBuffer.wrap(bytes).getInt(bytes.length - Integer.BYTES) == checksumOf(bytes),
        "it fails its checksum");
    return new Pack(table, bytes);
  }

  private static int checksumOf(byte[] bytes) {
    CRC32C checksum = new CRC32C();
    checksum.update(bytes, 0, bytes.length - Integer.BYTES);
    return (int) checksum.getValue();
  }

  public Hash id() {
    return table.id();
  }

  public Table table() {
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

  public Reader reader() {
    return new Reader();
  }

  /** For one thread. It keeps its last frame, so reads are best made in order. */
  public final class Reader {
    private final byte[] frame = new byte[Math.min(Frames.SIZE, table.length())];
    private int frameNumber = -1;

    /** Each chunk that it touches is checked against its hash. */
    public void read(int from, int length, byte[] out, int at) {
      for (Spot spot : table.spots(from, length)) {
        int size = spot.chunk().length();
        int skipped = Math.max(0, from - spot.offset());
        int kept = Math.min(size, from + length - spot.offset()) - skipped;
        int place = at + spot.offset() + skipped - from;
        if (kept == size) {
          readChunk(spot, out, place);
        } else {
          byte[] whole = new byte[size];
          readChunk(spot, whole, 0);
          System.arraycopy(whole, skipped, out, place, kept);
        }
      }
    }

    private void readChunk(Spot spot, byte[] out, int at) {
      int size = spot.chunk().length();
      for (int done = 0; done < size; ) {
        int position = spot.offset() + done;
        expand(position / Frames.SIZE);
        int step = Math.min(size - done, Frames.SIZE - position % Frames.SIZE);
        System.arraycopy(frame, position % Frames.SIZE, out, at + done, step);
        done += step;
      }
      Malformed.unless(
          Piece.of(out, at, size).equals(spot.chunk()), "a chunk does not match its hash");
    }

    private void expand(int number) {
      if (number == frameNumber) {
        return;
      }
      ByteBuffer in = ByteBuffer.wrap(bytes).position(table.bytes().length);
      for (int skipped = 0; skipped < number; skipped++) {
        Malformed.parsing(in, Frames::next);
      }
      frameNumber = -1;
      Frames.expandOne(
          Malformed.parsing(in, Frames::next),
          frame,
          0,
          Math.min(Frames.SIZE, table.length() - number * Frames.SIZE));
      frameNumber = number;
    }
  }
}
