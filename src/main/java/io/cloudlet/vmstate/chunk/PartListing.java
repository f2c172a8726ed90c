package io.cloudlet.vmstate.chunk;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.LongStream;

/**
 * The chunk keys of a part, from which a receiver works out which chunks it lacks.
 *
 * @param check verifies the part once it is assembled: {@link #checkOf}, or in a push {@link
 *     StatePart#proof}
 */
@SuppressWarnings("ArrayRecordComponent") // Listings are never compared.
public record PartListing(long[] keys, Sha256 check) {
  /** The most keys in one request. Many parts share a request, to save round trips. */
  public static final int MAX_KEYS_AT_ONCE = 12_288;

  public static final int MAX_PARTS_AT_ONCE = 32;

  public static PartListing of(List<Chunk> chunks, Sha256 check) {
    return new PartListing(chunks.stream().mapToLong(Chunk::key).toArray(), check);
  }

  public static PartListing of(List<Chunk> chunks) {
    return of(chunks, checkOf(chunks));
  }

  public static Sha256 checkOf(List<Chunk> chunks) {
    MessageDigest digest = Sha256.digest();
    for (Chunk chunk : chunks) {
      digest.update(ByteBuffer.allocate(Long.BYTES).putLong(chunk.key()).array());
      if (chunk.hash() != null) {
        digest.update(chunk.hash().bytes());
      }
    }
    return Sha256.of(digest);
  }

  /** Returns whether one more part might not fit in the same request. */
  public static boolean isBatchFull(List<PartListing> listings) {
    return listings.size() >= MAX_PARTS_AT_ONCE
        || listings.stream().mapToInt(listing -> listing.keys.length).sum()
            > MAX_KEYS_AT_ONCE - StatePart.MAX_PIECES;
  }

  public long length() {
    return LongStream.of(keys).map(Chunk::lengthOf).sum();
  }

  public long[] chunkKeys() {
    return LongStream.of(keys).filter(key -> Chunk.chunkLengthOf(key) > 0).toArray();
  }

  byte[] encode() {
    ByteBuffer out =
        ByteBuffer.allocate(Integer.BYTES + keys.length * Long.BYTES + Sha256.BYTES)
            .putInt(keys.length);
    LongStream.of(keys).forEach(out::putLong);
    return check.writeTo(out).array();
  }

  static PartListing read(ByteBuffer in) {
    long[] keys =
        LongStream.generate(in::getLong)
            .limit(MalformedDataException.count(in, StatePart.MAX_PIECES))
            .toArray();
    PartListing listing = new PartListing(keys, Sha256.read(in));
    MalformedDataException.require(
        listing.length() > 0
            && listing.length() <= StatePart.MAX_LENGTH
            && LongStream.of(keys)
                .allMatch(key -> key != 0 && Chunk.chunkLengthOf(key) <= Chunker.MAX_LENGTH)
            && LongStream.of(keys).map(Chunk::chunkLengthOf).sum() <= StatePart.MAX_DATA,
        "a part or a chunk is empty or too long");
    return listing;
  }

  public static byte[] encode(List<PartListing> listings) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    listings.forEach(listing -> out.writeBytes(listing.encode()));
    return out.toByteArray();
  }

  public static List<PartListing> parse(byte[] bytes) {
    List<PartListing> listings = new ArrayList<>();
    for (ByteBuffer in = ByteBuffer.wrap(bytes); in.hasRemaining(); ) {
      MalformedDataException.require(!isBatchFull(listings), "it lists too many parts");
      listings.add(MalformedDataException.parsing(in, PartListing::read));
    }
    return listings;
  }
}
