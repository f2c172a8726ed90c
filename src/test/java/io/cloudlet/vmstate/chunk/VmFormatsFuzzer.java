package io.cloudlet.vmstate.chunk;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.zip.CRC32C;

/**
 * The formats of VM states. The first byte picks one. Each must either be refused as {@link
 * MalformedDataException}, or keep the promises on which its readers rely.
 */
public final class VmFormatsFuzzer {
  private static final int MAX_EXTENTS_WALKED = 1000;

  private VmFormatsFuzzer() {}

  public static void fuzzerTestOneInput(byte[] input) {
    if (input.length == 0) {
      return;
    }
    byte[] bytes = Arrays.copyOfRange(input, 1, input.length);
    try {
      switch (input[0] & 3) {
        case 0 -> checkListings(bytes);
        case 1 -> checkParcel(bytes);
        case 2 -> checkPack(bytes);
        default -> checkManifest(bytes);
      }
    } catch (MalformedDataException refused) {
      assertThat(refused.getMessage()).isNotBlank();
    }
  }

  private static void checkListings(byte[] bytes) {
    List<PartListing> listings = PartListing.parse(bytes);
    assertThat(PartListing.encode(listings)).isEqualTo(bytes);
    assertThat(listings).hasSizeLessThanOrEqualTo(PartListing.MAX_PARTS_AT_ONCE);
    for (PartListing listing : listings) {
      assertThat(listing.length()).isBetween(1L, (long) StatePart.MAX_LENGTH);
      assertThat(dataLengthOf(listing)).isLessThanOrEqualTo(StatePart.MAX_DATA);
    }
  }

  private static int dataLengthOf(PartListing listing) {
    return Arrays.stream(listing.chunkKeys()).mapToInt(Chunk::chunkLengthOf).sum();
  }

  private static void checkParcel(byte[] bytes) {
    PartUpload partUpload = PartUpload.read(ByteBuffer.wrap(bytes));
    assertThat(PartUpload.read(ByteBuffer.wrap(partUpload.encode())).encode())
        .isEqualTo(partUpload.encode());
    int length = dataLengthOf(partUpload.listing());
    byte[] data = ZstdFrames.decompress(partUpload.frames(), length);
    assertThat(ZstdFrames.decompress(ZstdFrames.compress(data, length), length)).isEqualTo(data);
  }

  // A fuzzer cannot guess a hash or a checksum, so both are made to fit.
  private static void checkPack(byte[] bytes) {
    if (bytes.length < 12) {
      return;
    }
    ByteBuffer file = ByteBuffer.wrap(bytes);
    CRC32C checksum = new CRC32C();
    checksum.update(bytes, 0, bytes.length - 4);
    file.putInt(bytes.length - 4, (int) checksum.getValue());
    long tableLength = 8 + (Sha256.BYTES + 2) * Integer.toUnsignedLong(file.getInt(4));
    Pack pack = Pack.parse(Sha256.of(bytes, 0, (int) Math.min(bytes.length, tableLength)), bytes);
    assertThat(pack.table().length()).isLessThanOrEqualTo(Pack.MAX_DATA);
    byte[] data = pack.data();
    int offset = 0;
    for (Chunk chunk : pack.table().chunks()) {
      assertThat(Chunk.of(data, offset, chunk.length())).isEqualTo(chunk);
      offset += chunk.length();
    }
  }

  // One byte says where the root ends. Every segment that the root names is the rest.
  private static void checkManifest(byte[] bytes) {
    if (bytes.length == 0) {
      return;
    }
    int rootEnd = Math.min(bytes.length, 1 + Byte.toUnsignedInt(bytes[0]));
    Pack root = Pack.ofBytes(Arrays.copyOfRange(bytes, 1, rootEnd));
    Pack segment = Pack.ofBytes(Arrays.copyOfRange(bytes, rootEnd, bytes.length));
    Manifest manifest = new Manifest(root.id(), id -> id.equals(root.id()) ? root : segment);
    assertThat(manifest.length()).isNotNegative();
    List<Extent> listed = new ArrayList<>();
    manifest.forEach(listed::add);
    assertThat(listed.stream().mapToLong(Extent::length).sum()).isEqualTo(manifest.length());
    Manifest.Walk whole = manifest.walk(0, manifest.length());
    for (int step = 0; step < MAX_EXTENTS_WALKED && whole.hasNext(); step++) {
      long offset = whole.position();
      Extent extent = whole.next(Integer.MAX_VALUE);
      assertThat(extent.length()).isPositive();
      assertThat(manifest.walk(offset, manifest.length()).next(Integer.MAX_VALUE))
          .as("a read that starts at an offset gets what a read from the start finds there")
          .isEqualTo(extent);
    }
  }
}
