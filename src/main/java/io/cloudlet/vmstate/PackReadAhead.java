package io.cloudlet.vmstate;

import io.cloudlet.core.http.ByteSpan;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.PackSource;
import io.cloudlet.vmstate.chunk.Sha256;
import java.util.HashMap;
import java.util.Map;

/**
 * Starts to fetch packs that must cross a slow link before the reader needs them, so that the link
 * is not idle while other packs are read. Only the reader's thread may use it.
 */
final class PackReadAhead {
  private static final int PACKS_AHEAD = 6;
  private static final long BYTES_AHEAD = 128 << 20;

  private final PackSource packs;
  private final Manifest.Walk walk;
  private final Map<Sha256, Long> expectedAt = new HashMap<>();

  PackReadAhead(Manifest manifest, ByteSpan span) {
    packs = manifest.packs();
    walk = manifest.walk(span.from(), span.to());
  }

  void stayAheadOf(long position) {
    expectedAt.values().removeIf(needed -> needed < position);
    while (walk.hasNext()
        && expectedAt.size() < PACKS_AHEAD
        && walk.position() < position + BYTES_AHEAD) {
      long needed = walk.position();
      Sha256 pack = walk.next(Integer.MAX_VALUE).pack();
      if (pack != null && !expectedAt.containsKey(pack) && packs.prefetch(pack)) {
        expectedAt.put(pack, needed);
      }
    }
  }
}
