package io.cloudlet.vmstate.chunk;

import java.nio.ByteBuffer;
import java.util.BitSet;

/**
 * A part as a client pushes it: its listing, the numbers of the chunks that are sent, and their
 * bytes as {@link ZstdFrames}.
 */
@SuppressWarnings("ArrayRecordComponent") // Uploads are never compared.
public record PartUpload(long offset, PartListing listing, BitSet sent, byte[] frames) {
  public byte[] encode() {
    byte[] listed = listing.encode();
    byte[] bits = sent.toByteArray();
    return ByteBuffer.allocate(16 + listed.length + bits.length + frames.length)
        .putLong(offset)
        .put(listed)
        .putInt(bits.length)
        .put(bits)
        .putInt(frames.length)
        .put(frames)
        .array();
  }

  public static PartUpload read(ByteBuffer bytes) {
    return MalformedDataException.parsing(
        bytes,
        in ->
            new PartUpload(
                in.getLong(),
                PartListing.read(in),
                BitSet.valueOf(MalformedDataException.bytes(in)),
                MalformedDataException.bytes(in)));
  }
}
