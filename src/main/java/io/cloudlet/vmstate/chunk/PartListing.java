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
 *     Part#proof}
 */
@SuppressWarnings("ArrayRecordComponent") // Listings are carried, never compared.
public record Listing(long[] keys, Hash check) {
  /** What one question may hold, so that a long round trip is paid once for many parts. */
  public static final int MOST_KEYS_AT_ONCE = 12_288;

  public static final int MOST_PARTS_AT_ONCE = 32;

  public static Listing of(List<Piece> pieces, Hash check) {
    return new Listing(pieces.stream().mapToLong(Piece::key).toArray(), check);
  }

  public static Listing of(List<Piece> pieces) {
    return of(pieces, checkOf(pieces));
  }

  public static Hash checkOf(List<Piece> pieces) {
    MessageDigest digest = Hash.digest();
    for (Piece piece : pieces) {
      digest.update(ByteBuffer.allocate(Long.BYTES).putLong(piece.key()).array());
      if (piece.hash() != null) {
        digest.update(piece.hash().bytes());
      }
    }
    return Hash.of(digest);
  }

  /** Whether one more part might not fit in the same question. */
  public static boolean areEnough(List<Listing> listings) {
    return listings.size() >= MOST_PARTS_AT_ONCE
        || listings.stream().mapToInt(listing -> listing.keys.length).sum()
            > MOST_KEYS_AT_ONCE - Part.MOST_PIECES;
  }

  public long length() {
    return LongStream.of(keys).map(Piece::lengthOf).sum();
  }

  public long[] chunkKeys() {
    return LongStream.of(keys).filter(key -> Piece.chunkLengthOf(key) > 0).toArray();
  }

  byte[] encode() {
    ByteBuffer out =
        ByteBuffer.allocate(Integer.BYTES + keys.length * Long.BYTES + Hash.BYTES)
            .putInt(keys.length);
    LongStream.of(keys).forEach(out::putLong);
    return check.writeTo(out).array();
  }

  static Listing read(ByteBuffer in) {
    long[] keys =
        LongStream.generate(in::getLong).limit(Malformed.count(in, Part.MOST_PIECES)).toArray();
    Listing listing = new Listing(keys, Hash.read(in));
    Malformed.unless(
        listing.length() > 0
            && listing.length() <= Part.LONGEST
            && LongStream.of(keys)
                .allMatch(key -> key != 0 && Piece.chunkLengthOf(key) <= Chunker.LONGEST)
            && LongStream.of(keys).map(Piece::chunkLengthOf).sum() <= Part.MOST_DATA,
        "a part or a chunk is empty or too long");
    return listing;
  }

  public static byte[] encode(List<Listing> listings) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    listings.forEach(listing -> out.writeBytes(listing.encode()));
    return out.toByteArray();
  }

  public static List<Listing> parse(byte[] bytes) {
    List<Listing> listings = new ArrayList<>();
    for (ByteBuffer in = ByteBuffer.wrap(bytes); in.hasRemaining(); ) {
      Malformed.unless(!areEnough(listings), "it lists too many parts");
      listings.add(Malformed.parsing(in, Listing::read));
    }
    return listings;
  }
}
