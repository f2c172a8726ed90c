package io.cloudlet.vmstate.transfer;

import io.cloudlet.vmstate.catalog.StateVersion;
import io.cloudlet.vmstate.chunk.Chunk;
import io.cloudlet.vmstate.chunk.Chunker;
import io.cloudlet.vmstate.chunk.PartAssembler;
import io.cloudlet.vmstate.chunk.PartSplitter;
import io.cloudlet.vmstate.chunk.StatePart;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.function.DoubleConsumer;

/**
 * A local file that supplies chunks to a pull, so that they need not be fetched. Its index is a
 * memory-mapped temporary file, so it takes no heap whatever the file's size.
 */
public final class SeedFile implements PartAssembler.ChunkSupplier, AutoCloseable {
  private static final int BYTES_PER_SLOT = 2048;
  private static final int SLOT = 2 * Long.BYTES;

  private final FileChannel file;
  private final int slots;
  private final ByteBuffer index;

  /** Reads and indexes the whole file, and reports the fraction done to {@code progress}. */
  public SeedFile(Path path, Path scratchFolder, DoubleConsumer progress) throws IOException {
    file = FileChannel.open(path);
    long size = Math.min(file.size(), StateVersion.MAX_SIZE);
    slots = (int) (size / BYTES_PER_SLOT + 1024);
    try (FileChannel scratch =
        FileChannel.open(
            Files.createTempFile(scratchFolder, ".cloudlet-seed", ""),
            StandardOpenOption.READ,
            StandardOpenOption.WRITE,
            StandardOpenOption.DELETE_ON_CLOSE)) {
      index = scratch.map(FileChannel.MapMode.READ_WRITE, 0, (long) slots * SLOT);
    }
    PartSplitter splitter = new PartSplitter(Channels.newInputStream(file));
    long offset = 0;
    int room = slots / 8 * 7;
    for (StatePart part = splitter.next(); part != null && offset < size; part = splitter.next()) {
      for (Chunk piece : part.pieces()) {
        int slot = slotOf(piece.key());
        if (piece.hash() != null && index.getLong(slot) == 0 && room > 0) {
          index.putLong(slot, piece.key()).putLong(slot + Long.BYTES, offset);
          room--;
        }
        offset += piece.length();
      }
      progress.accept(Math.min(1, (double) offset / size));
    }
  }

  private int slotOf(long key) {
    int slot = (int) ((key >>> 16) % slots);
    while (index.getLong(slot * SLOT) != 0 && index.getLong(slot * SLOT) != key) {
      slot = (slot + 1) % slots;
    }
    return slot * SLOT;
  }

  @Override
  public void supply(PartAssembler assembler) {
    ByteBuffer chunk = ByteBuffer.allocate(Chunker.MAX_LENGTH);
    try {
      for (long key : assembler.lackingKeys()) {
        int slot = slotOf(key);
        if (index.getLong(slot) == key) {
          FileParts.readAt(
              file,
              index.getLong(slot + Long.BYTES),
              chunk.clear().limit(Chunk.chunkLengthOf(key)));
          assembler.put(key, chunk.array(), 0);
        }
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Override
  public void close() throws IOException {
    file.close();
  }
}
