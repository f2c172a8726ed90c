package io.cloudlet.discovery;

import io.cloudlet.cluster.events.EventBus;
import io.cloudlet.cluster.events.SignatureEvent;
import java.util.Base64;
import java.util.stream.IntStream;

/**
 * A compact set of URLs, with false positives but no false negatives. Adding is not thread-safe.
 */
final class BloomFilter {
  private static final int BITS_PER_URL = 10;
  private static final int MIN_BYTES = 64;
  private static final int MAX_BYTES = EventBus.MAX_DATA_CHARS * 3 / 4;

  private final byte[] bits;
  private final int hashes;

  BloomFilter(byte[] bits, int hashes) {
    this.bits = bits;
    this.hashes = hashes;
  }

  /**
   * An empty filter with about 1% false positives, or more once it has reached the size limit of an
   * event.
   */
  static BloomFilter sizedFor(long urls) {
    int bytes = (int) Math.max(MIN_BYTES, Math.min(MAX_BYTES, urls * BITS_PER_URL / 8));
    double bitsPerUrl = Math.min(BITS_PER_URL, 8.0 * bytes / Math.max(1, urls));
    return new BloomFilter(
        new byte[bytes], (int) Math.max(1, Math.round(bitsPerUrl * Math.log(2))));
  }

  void add(String url) {
    long hash = hashOf(url);
    for (int round = 0; round < hashes; round++) {
      int bit = bitOf(hash, round);
      bits[bit / 8] |= (byte) (1 << (bit % 8));
    }
  }

  boolean mayHave(String url) {
    long hash = hashOf(url);
    return IntStream.range(0, hashes)
        .map(round -> bitOf(hash, round))
        .allMatch(bit -> (bits[bit / 8] & (1 << (bit % 8))) != 0);
  }

  private int bitOf(long hash, int round) {
    return (int) (((hash >>> 32) + round * (hash & 0xFFFF_FFFFL)) % (8L * bits.length));
  }

  private static long hashOf(String url) {
    long hash = url.length();
    for (int i = 0; i < url.length(); i++) {
      hash = (hash ^ url.charAt(i)) * 0xD6E8FEB86659FD93L;
      hash ^= hash >>> 32;
    }
    return hash;
  }

  SignatureEvent toEvent(String view) {
    return new SignatureEvent(view, hashes, Base64.getEncoder().encodeToString(bits));
  }

  int size() {
    return bits.length;
  }
}
