package io.cloudlet.vmstate.chunk;

import static java.util.Objects.requireNonNull;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;

/**
 * The header of a pack, which lists the hash and length of each chunk. Its own hash is the pack's
 * id.
 */
public final class PackTable {
  public static final int MAX_CHUNKS = 512;
  private static final int MAGIC = 0x434C_5001;
  private static final int HEADER = 2 * Integer.BYTES;
  private static final int ROW = Sha256.BYTES + Short.BYTES;
  public static final int MAX_BYTES = HEADER + MAX_CHUNKS * ROW;

  private final List<Chunk> chunks;
  private final int[] starts;
  private final byte[] bytes;
  private final Sha256 id;

  public PackTable(List<Chunk> chunks) {
    this.chunks = List.copyOf(chunks);
    starts = new int[chunks.size() + 1];
    ByteBuffer out =
        ByteBuffer.allocate(HEADER + chunks.size() * ROW).putInt(MAGIC).putInt(chunks.size());
    for (int number = 0; number < chunks.size(); number++) {
      Chunk chunk = chunks.get(number);
      requireNonNull(chunk.hash()).writeTo(out).putShort((short) chunk.length());
      starts[number + 1] = starts[number] + chunk.length();
    }
    bytes = out.array();
    id = Sha256.of(bytes, 0, bytes.length);
  }

  /** Parses the table at the start of a pack, and checks it against the id. */
  public static PackTable parse(Sha256 id, byte[] head) {
    PackTable table =
        MalformedDataException.parsing(
            ByteBuffer.wrap(head),
            in -> {
              MalformedDataException.require(in.getInt() == MAGIC, "it is no pack of version 1");
              return new PackTable(
                  Stream.generate(() -> new Chunk(Sha256.read(in), in.getChar()))
                      .limit(MalformedDataException.count(in, MAX_CHUNKS))
                      .toList());
            });
    MalformedDataException.require(table.id.equals(id), "its table does not match its name");
    MalformedDataException.require(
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

  /** Returns the total length of the chunks before compression. */
  public int length() {
    return starts[chunks.size()];
  }

  /** Returns the chunks that overlap this range. */
  public List<ChunkLocation> locations(int from, int length) {
    MalformedDataException.require(
        from >= 0 && length <= length() - from, "a manifest points past the end of a pack");
    int found = Arrays.binarySearch(starts, from);
    List<ChunkLocation> locations = new ArrayList<>();
    for (int number = found < 0 ? -found - 2 : found; starts[number] < from + length; number++) {
      locations.add(new ChunkLocation(id, starts[number], chunks.get(number)));
    }
    return locations;
  }

  public List<ChunkLocation> locations() {
    return locations(0, length());
  }
}
