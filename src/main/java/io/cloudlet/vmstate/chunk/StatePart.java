package io.cloudlet.vmstate.chunk;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.stream.Stream;

/**
 * A stretch of a state that is handled in one step.
 *
 * @param data starts with its chunks, end to end, without the runs of zeros
 */
@SuppressWarnings("ArrayRecordComponent") // Parts are carried, never compared.
public record StatePart(List<Chunk> pieces, byte[] data) {
  public static final int MAX_DATA = 2_000_000;
  public static final int MAX_PIECES = 2048;
  public static final int LONGEST = 256 << 20;

  /** Gathers the pieces of one part. */
  public static final class Gauge {
    private final List<Chunk> pieces = new ArrayList<>();
    private int data;
    private long length;

    /** A run of zeros may have half of {@link #LONGEST}. */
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
      return data > MAX_DATA - Chunker.LONGEST
          || pieces.size() >= MAX_PIECES
          || length >= LONGEST / 2;
    }

    public List<Chunk> pieces() {
      return pieces;
    }

    int data() {
      return data;
    }
  }

  /** Hears of a piece, and of where a chunk is in the data. */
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

  /** Only a holder of the bytes can work this out; their hashes do not help. */
  public Sha256 proof(String challenge) {
    MessageDigest digest = Sha256.digest();
    digest.update(challenge.getBytes(UTF_8));
    digest.update(data, 0, dataLength());
    return Sha256.of(digest);
  }

  /** The chunks of these numbers, as {@link ZstdFrames}. Runs of zeros have no number. */
  public byte[] squeezed(BitSet numbers) {
    ByteArrayOutputStream chosen = new ByteArrayOutputStream();
    int at = 0;
    int number = 0;
    for (Chunk chunk : chunks().toList()) {
      if (numbers.get(number++)) {
        chosen.write(data, at, chunk.length());
      }
      at += chunk.length();
    }
    return ZstdFrames.squeeze(chosen.toByteArray(), chosen.size());
  }
}
