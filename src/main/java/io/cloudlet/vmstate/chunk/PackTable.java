package io.cloudlet.vmstate.chunk;

import static java.util.Objects.requireNonNull;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;

/**
 * The head of a pack: the hash and the length of each of its chunks. Its own hash names the pack.
 */
public final class Table {
  public static final int MOST_CHUNKS = 512;
  private static final int MAGIC = 0x434C_5001;
  private static final int HEADING = 2 * Integer.BYTES;
  private static final int ROW = Hash.BYTES + Short.BYTES;
  public static final int LARGEST = HEADING + MOST_CHUNKS * ROW;

  private final List<Piece> chunks;
  private final int[] starts;
  private final byte[] bytes;
  private final Hash id;

  public Table(List<Piece> chunks) {
    this.chunks = List.copyOf(chunks);
    starts = new int[chunks.size() + 1];
    ByteBuffer out =
        ByteBuffer.allocate(HEADING + chunks.size() * ROW).putInt(MAGIC).putInt(chunks.size());
    for (int number = 0; number < chunks.size(); number++) {
      Piece chunk = chunks.get(number);
      requireNonNull(chunk.hash()).writeTo(out).putShort((short) chunk.length());
      starts[number + 1] = starts[number] + chunk.length();
    }
    bytes = out.array();
    id = Hash.of(bytes, 0, bytes.length);
  }

  /** Reads the start of a pack, which must be the one named. */
  public static Table parse(Hash id, byte[] head) {
    Table table =
        Malformed.parsing(
            ByteBuffer.wrap(head),
            in -> {
              Malformed.unless(in.getInt() == MAGIC, "it is no pack of version 1");
              return new Table(
                  Stream.generate(() -> new Piece(Hash.read(in), in.getChar()))
                      .limit(Malformed.count(in, MOST_CHUNKS))
                      .toList());
            });
    Malformed.unless(table.id.equals(id), "its table does not match its name");
    Malformed.unless(
        table.length() <= Pack.MOST_DATA
            && table.chunks.stream().allMatch(chunk -> chunk.length() > 0),
        "a chunk is empty, or the pack is too long");
    return table;
  }

  public Hash id() {
    return id;
  }

  public byte[] bytes() {
    return bytes;
  }

  public List<Piece> chunks() {
    return chunks;
  }

  /** Of all chunks, before compression. */
  public int length() {
    return starts[chunks.size()];
  }

  /** The chunks that have a byte in this stretch. */
  public List<Spot> spots(int from, int length) {
    Malformed.unless(
        from >= 0 && length <= length() - from, "a manifest points past the end of a pack");
    int found = Arrays.binarySearch(starts, from);
    List<Spot> spots = new ArrayList<>();
    for (int number = found < 0 ? -found - 2 : found; starts[number] < from + length; number++) {
      spots.add(new Spot(id, starts[number], chunks.get(number)));
    }
    return spots;
  }

  public List<Spot> spots() {
    return spots(0, length());
  }
}
