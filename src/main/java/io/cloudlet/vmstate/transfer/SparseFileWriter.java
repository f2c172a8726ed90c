package io.cloudlet.vmstate.transfer;

import io.cloudlet.vmstate.catalog.StateVersion;
import io.cloudlet.vmstate.chunk.Chunk;
import io.cloudlet.vmstate.chunk.PartAssembler;
import io.cloudlet.vmstate.chunk.PartListing;
import io.cloudlet.vmstate.chunk.StatePart;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Set;
import java.util.function.DoubleConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Writes a pulled state to a sparse file. It writes to {@code FILE.part}, which {@link #complete}
 * renames, and reuses the correct chunks that an interrupted pull left there.
 */
public final class SparseFileWriter implements StatePull.Target, AutoCloseable {
  private final Path path;
  private final Path partFile;
  private final FileChannel file;
  private final long size;
  private final @Nullable SeedFile seed;
  private final DoubleConsumer progress;
  private volatile long kept;
  private long offset;

  public SparseFileWriter(
      Path path, StateVersion content, @Nullable SeedFile seed, DoubleConsumer progress)
      throws IOException {
    this.path = path;
    this.seed = seed;
    this.progress = progress;
    size = content.size();
    partFile = path.resolveSibling(path.getFileName() + ".part");
    file =
        FileChannel.open(
            partFile,
            Set.of(StandardOpenOption.CREATE, StandardOpenOption.READ, StandardOpenOption.WRITE),
            PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------")));
    if (file.tryLock() == null) {
      file.close();
      throw new IOException("another pull is writing it");
    }
    kept = file.size();
  }

  @Override
  public void supply(long start, PartListing listing, PartAssembler assembler) {
    try {
      if (start < kept) {
        byte[] data = FileParts.read(file, start, listing);
        int at = 0;
        for (long key : listing.chunkKeys()) {
          if (Chunk.of(data, at, Chunk.chunkLengthOf(key)).key() == key) {
            assembler.put(key, data, at);
          }
          at += Chunk.chunkLengthOf(key);
        }
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    if (seed != null) {
      seed.supply(assembler);
    }
  }

  @Override
  public void accept(StatePart part) {
    try {
      // What another version left must not show through a run of zeros.
      if (offset < kept && !FileParts.hasZerosOf(file, offset, part)) {
        kept = offset;
        file.truncate(offset);
      }
      FileParts.write(file, offset, part);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    offset += part.length();
    progress.accept((double) offset / size);
  }

  public void complete() throws IOException {
    file.truncate(size);
    if (file.size() < size) {
      file.write(ByteBuffer.allocate(1), size - 1);
    }
    file.force(true);
    Files.move(partFile, path, StandardCopyOption.ATOMIC_MOVE);
  }

  @Override
  public void close() throws IOException {
    file.close();
  }
}
