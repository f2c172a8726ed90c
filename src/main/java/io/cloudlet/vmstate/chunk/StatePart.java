package io.cloudlet.vmstate.chunk;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.stream.Stream;

/**
 * A range of a state that is transferred and ingested in one step.
 *
 * @param pieces its chunks and runs of zeros, in order
 * @param data starts with the concatenated chunks, without the runs of zeros
 */
@SuppressWarnings("ArrayRecordComponent") // Parts are never compared.
public record StatePart(List<Chunk> pieces, byte[] data) {
  public static final int MAX_DATA = 2_000_000;
  public static final int MAX_PIECES = 2048;
  public static final int MAX_LENGTH = 256 << 20;

  /** Collects the chunks of one part, and says when the part is full. */
  public static final class PartBuilder {
    private final List<Chunk> pieces = new ArrayList<>();
    private int data;
    private long length;

    /** Adds a chunk, or a run of zeros of at most half of {@link #MAX_LENGTH}. */
    public void add(Chunk piece) {
      int last = pieces.size() - 1;
      if (piece.hash() == null && last >= 0 && pieces.get(last).hash() == null) {
        pieces.set(last, new Chunk(null, pieces.get(last).length() + piece.length()));
      } else {
        pieces.add(piece);
      }
      data += piece.hash() == null ? 0 : piece.length();
      length += piece.length();
    }

    public boolean isFull() {
      return data > MAX_DATA - Chunker.MAX_LENGTH
          || pieces.size() >= MAX_PIECES
          || length >= MAX_LENGTH / 2;
    }

    public List<Chunk> pieces() {
      return pieces;
    }

    int data() {
      return data;
    }
  }

  /** Receives each chunk or run of zeros, with its offset in the part's data. */
  public interface Visitor<E extends Exception> {
    void visit(Chunk piece, int at) throws E;
  }

  public <E extends Exception> void forEach(Visitor<E> visitor) throws E {
    int at = 0;
    for (Chunk piece : pieces) {
      visitor.visit(piece, at);
      at += piece.hash() == null ? 0 : piece.length();
    }
  }

  public long length() {
    return pieces.stream().mapToLong(Chunk::length).sum();
  }

  public int dataLength() {
    return chunks().mapToInt(Chunk::length).sum();
  }

  public Stream<Chunk> chunks() {
    return pieces.stream().filter(piece -> piece.hash() != null);
  }

  /** Adds the part's bytes, zeros included. */
  public void addTo(MessageDigest digest) {
    forEach(
        (piece, at) -> {
          if (piece.hash() != null) {
            digest.update(data, at, piece.length());
            return;
          }
          for (int left = piece.length(); left > 0; left -= Chunker.ZEROS.length) {
            digest.update(Chunker.ZEROS, 0, Math.min(left, Chunker.ZEROS.length));
          }
        });
  }

  /**
   * Returns a proof of possession, which can be computed from the bytes but not from their hashes.
   */
  public Sha256 proof(String challenge) {
    MessageDigest digest = Sha256.digest();
    digest.update(challenge.getBytes(UTF_8));
    digest.update(data, 0, dataLength());
    return Sha256.of(digest);
  }

  /** Returns the chunks with these numbers, as {@link ZstdFrames}. Runs of zeros have no number. */
  public byte[] compressChunks(BitSet numbers) {
    ByteArrayOutputStream chosen = new ByteArrayOutputStream();
    int at = 0;
    int number = 0;
    for (Chunk chunk : chunks().toList()) {
      if (numbers.get(number++)) {
        chosen.write(data, at, chunk.length());
      }
      at += chunk.length();
    }
    return ZstdFrames.compress(chosen.toByteArray(), chosen.size());
  }
}
