package io.cloudlet.vmstate.packstore;

import io.cloudlet.vmstate.chunk.Chunk;
import io.cloudlet.vmstate.chunk.PackTable;
import io.cloudlet.vmstate.chunk.Sha256;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/**
 * Maps a chunk's key to the packs that probably contain it, in eight bytes a chunk. At its memory
 * limit it keeps every second chunk, then every fourth, and so on; one hit on a pack still leads to
 * all of that pack's chunks. It is thread-safe.
 */
final class ChunkIndex {
  private static final int NUMBER_BITS = 24;
  private static final long NUMBER_MASK = (1 << NUMBER_BITS) - 1;
  private static final int INITIAL_SLOTS = 1024;

  private final int maxSlots;
  private final Map<Sha256, Integer> numbers = new HashMap<>();
  // Number 0 is not used, so that an empty slot is 0.
  private final List<@Nullable Sha256> packs = new ArrayList<>(Collections.nCopies(1, null));
  private final BitSet free = new BitSet();
  private long[] slots = new long[INITIAL_SLOTS];
  private int used;
  private long sampleMask;

  ChunkIndex(long heapBytes) {
    maxSlots =
        (int)
            Math.max(INITIAL_SLOTS, Long.highestOneBit(Math.min(1 << 28, heapBytes / Long.BYTES)));
  }

  synchronized void add(PackTable table) {
    if (numbers.containsKey(table.id())) {
      return;
    }
    if (free.isEmpty() && packs.size() > 2 * numbers.size() + INITIAL_SLOTS) {
      rebuild();
    }
    int number = free.isEmpty() ? packs.size() : free.nextSetBit(0);
    if (number == packs.size()) {
      packs.add(null);
    }
    free.clear(number);
    packs.set(number, table.id());
    numbers.put(table.id(), number);
    for (Chunk chunk : table.chunks()) {
      if (used > slots.length / 4 * 3) {
        rebuild();
      }
      insert((chunk.key() & ~NUMBER_MASK) | number);
    }
  }

  synchronized void remove(Sha256 pack) {
    Integer number = numbers.remove(pack);
    if (number != null) {
      packs.set(number, null);
    }
  }

  synchronized List<Sha256> packsFor(long key) {
    List<Sha256> found = new ArrayList<>(1);
    for (int at = homeOf(key); isSampled(key) && slots[at] != 0; at = (at + 1) % slots.length) {
      Sha256 pack = ((slots[at] ^ key) & ~NUMBER_MASK) == 0 ? packOf(slots[at]) : null;
      if (pack != null) {
        found.add(pack);
      }
    }
    return found;
  }

  private @Nullable Sha256 packOf(long slot) {
    return packs.get((int) (slot & NUMBER_MASK));
  }

  private boolean isSampled(long key) {
    return ((key >>> NUMBER_BITS) & sampleMask) == 0;
  }

  private int homeOf(long key) {
    return (int) (key >>> (Long.SIZE - Integer.numberOfTrailingZeros(slots.length)));
  }

  private void insert(long slot) {
    if (!isSampled(slot)) {
      return;
    }
    int at = homeOf(slot);
    while (packOf(slots[at]) != null) {
      at = (at + 1) % slots.length;
    }
    used += slots[at] == 0 ? 1 : 0;
    slots[at] = slot;
  }

  private void rebuild() {
    long[] old = slots;
    boolean crowded =
        LongStream.of(old).filter(slot -> packOf(slot) != null).count() > old.length / 2;
    if (crowded && old.length == maxSlots) {
      sampleMask = 2 * sampleMask + 1;
    }
    slots = new long[crowded ? Math.min(maxSlots, 2 * old.length) : old.length];
    used = 0;
    LongStream.of(old).filter(slot -> packOf(slot) != null).forEach(this::insert);
    IntStream.range(1, packs.size()).filter(number -> packs.get(number) == null).forEach(free::set);
  }
}
