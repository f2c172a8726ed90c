package io.cloudlet.vmstate.chunk;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.LongStream;

/**
 * A part without its bytes, by which a receiver tells what it lacks.
 *
 * @param check vouches for the part once it is put together: {@link #checkOf}, or in a push {@link
 *     StatePart#proof}
 */
@SuppressWarnings("ArrayRecordComponent") // Listings are carried, never compared.
public record PartListing(long[] keys, Sha256 check) {
  /** What one question may hold, so that a long round trip is paid once for many parts. */
  public static final int MAX_KEYS_AT_ONCE = 12_288;

  public static final int MAX_PARTS_AT_ONCE = 32;

  public static PartListing of(List<Chunk> pieces, Sha256 check) {
    return new PartListing(pieces.stream().mapToLong(Chunk::key).toArray(), check);
  }

  public static PartListing of(List<Chunk> pieces) {
    return of(pieces, checkOf(pieces));
  }

  public static Sha256 checkOf(List<Chunk> pieces) {
    MessageDigest digest = Sha256.digest();
    for (Chunk piece : pieces) {
      digest.update(ByteBuffer.allocate(Long.BYTES).putLong(piece.key()).array());
      if (piece.hash() != null) {
        digest.update(piece.hash().bytes());
      }
    }
    return Sha256.of(digest);
  }

  /** Whether one more part might not fit in the same question. */
  public static boolean areEnough(List<PartListing> listings) {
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
    MalformedDataException.unless(
        listing.length() > 0
            && listing.length() <= StatePart.LONGEST
            && LongStream.of(keys)
                .allMatch(key -> key != 0 && Chunk.chunkLengthOf(key) <= Chunker.LONGEST)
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
      MalformedDataException.unless(!areEnough(listings), "it lists too many parts");
      listings.add(MalformedDataException.parsing(in, PartListing::read));
    }
    return listings;
  }
}
