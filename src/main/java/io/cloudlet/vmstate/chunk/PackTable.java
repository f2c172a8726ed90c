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
public final class PackTable {
  public static final int MAX_CHUNKS = 512;
  private static final int MAGIC = 0x434C_5001;
  private static final int HEADING = 2 * Integer.BYTES;
  private static final int ROW = Sha256.BYTES + Short.BYTES;
  public static final int LARGEST = HEADING + MAX_CHUNKS * ROW;

  private final List<Chunk> chunks;
  private final int[] starts;
  private final byte[] bytes;
  private final Sha256 id;

  public PackTable(List<Chunk> chunks) {
    this.chunks = List.copyOf(chunks);
    starts = new int[chunks.size() + 1];
    ByteBuffer out =
        ByteBuffer.allocate(HEADING + chunks.size() * ROW).putInt(MAGIC).putInt(chunks.size());
    for (int number = 0; number < chunks.size(); number++) {
      Chunk chunk = chunks.get(number);
      requireNonNull(chunk.hash()).writeTo(out).putShort((short) chunk.length());
      starts[number + 1] = starts[number] + chunk.length();
    }
    bytes = out.array();
    id = Sha256.of(bytes, 0, bytes.length);
  }

  /** Reads the start of a pack, which must be the one named. */
  public static PackTable parse(Sha256 id, byte[] head) {
    PackTable table =
        MalformedDataException.parsing(
            ByteBuffer.wrap(head),
            in -> {
              MalformedDataException.unless(in.getInt() == MAGIC, "it is no pack of version 1");
              return new PackTable(
                  Stream.generate(() -> new Chunk(Sha256.read(in), in.getChar()))
                      .limit(MalformedDataException.count(in, MAX_CHUNKS))
                      .toList());
            });
    MalformedDataException.unless(table.id.equals(id), "its table does not match its name");
    MalformedDataException.unless(
        table.length() <= Pack.MAX_DATA
            && table.chunks.stream().allMatch(chunk -> chunk.length() > 0),
        "a chunk is empty, or the pack is too long");
    return table;
  }

  public Sha256 id() {
    return id;
  }

  public byte[] bytes() {
    return bytes;
  }

  public List<Chunk> chunks() {
    return chunks;
  }

  /** Of all chunks, before compression. */
  public int length() {
    return starts[chunks.size()];
  }

  /** The chunks that have a byte in this stretch. */
  public List<ChunkLocation> spots(int from, int length) {
    MalformedDataException.unless(
        from >= 0 && length <= length() - from, "a manifest points past the end of a pack");
    int found = Arrays.binarySearch(starts, from);
    List<ChunkLocation> spots = new ArrayList<>();
    for (int number = found < 0 ? -found - 2 : found; starts[number] < from + length; number++) {
      spots.add(new ChunkLocation(id, starts[number], chunks.get(number)));
    }
    return spots;
  }

  public List<ChunkLocation> spots() {
    return spots(0, length());
  }
}
