package io.cloudlet.vmstate.chunk;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/**
 * Assembles one part from chunks that are available locally and chunks that are sent. Local chunks
 * are matched only by key, so the caller must verify the result. It is not thread-safe.
 */
public final class PartAssembler {
  /** Supplies the chunks that it has. A wrong chunk does no harm, since the part is verified. */
  public interface ChunkSupplier {

    void supply(PartAssembler assembler);
  }

  private final long[] keys;
  private final long[] chunks;
  private final int[] starts;
  private final byte[] data;
  private final Map<Long, Integer> firstOfKey = new LinkedHashMap<>();
  private final BitSet present = new BitSet();

  public PartAssembler(PartListing listing) {
    keys = listing.keys();
    chunks = listing.chunkKeys();
    starts = new int[chunks.length + 1];
    for (int number = 0; number < chunks.length; number++) {
      starts[number + 1] = starts[number] + lengthOf(number);
      firstOfKey.putIfAbsent(chunks[number], number);
    }
    data = new byte[starts[chunks.length]];
  }

  private int lengthOf(int number) {
    return Chunk.chunkLengthOf(chunks[number]);
  }

  /**
   * Returns the numbers of the chunks that are still needed. A repeated chunk is listed only once.
   */
  public BitSet lacking() {
    BitSet lacking = new BitSet();
    firstOfKey.values().forEach(lacking::set);
    lacking.andNot(present);
    return lacking;
  }

  public List<Long> lackingKeys() {
    return lacking().stream().mapToObj(number -> chunks[number]).toList();
  }

  public BitSet all() {
    BitSet all = new BitSet();
    all.set(0, chunks.length);
    return all;
  }

  public void put(long key, byte[] bytes, int from) {
    int number = requireNonNull(firstOfKey.get(key));
    System.arraycopy(bytes, from, data, starts[number], lengthOf(number));
    present.set(number);
  }

  /** Reads stored chunks into the part. Those of an unreadable pack remain missing. */
  public void put(Collection<ChunkLocation> locations, PackSource packs) {
    locations.stream()
        .collect(Collectors.groupingBy(ChunkLocation::pack))
        .values()
        .forEach(
            ofOnePack -> {
              byte[] bytes;
              try {
                bytes = packs.read(ofOnePack.stream().map(ChunkLocation::extent).toList());
              } catch (RuntimeException sentInstead) {
                return;
              }
              int at = 0;
              for (ChunkLocation location : ofOnePack) {
                put(location.chunk().key(), bytes, at);
                at += location.chunk().length();
              }
            });
  }

  public void put(BitSet sent, byte[] frames) {
    MalformedDataException.require(
        sent.length() <= chunks.length, "it has more chunks than it lists");
    byte[] bytes = ZstdFrames.decompress(frames, sent.stream().map(this::lengthOf).sum());
    int at = 0;
    for (int number = sent.nextSetBit(0); number >= 0; number = sent.nextSetBit(number + 1)) {
      System.arraycopy(bytes, at, data, starts[number], lengthOf(number));
      at += lengthOf(number);
    }
    present.or(sent);
  }

  /** Returns the part, with each chunk's hash computed from its actual bytes. */
  public StatePart finish() {
    List<Chunk> pieces = new ArrayList<>();
    int number = 0;
    for (long key : keys) {
      if (Chunk.chunkLengthOf(key) == 0) {
        pieces.add(new Chunk(null, (int) Chunk.lengthOf(key)));
        continue;
      }
      if (!present.get(number)) {
        System.arraycopy(
            data,
            starts[requireNonNull(firstOfKey.get(key))],
            data,
            starts[number],
            lengthOf(number));
      }
      pieces.add(Chunk.of(data, starts[number], lengthOf(number)));
      number++;
    }
    return new StatePart(pieces, data);
  }
}
