package io.cloudlet.store.files;

import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.concurrent.ThreadLocalRandom;

/**
 * A file in the data folder that holds disk space for journals and JSON files. A write that finds
 * the disk full takes its room from there, so a purge succeeds whatever has filled the disk. Every
 * call blocks.
 */
public final class DiskReserve {
  private static final String NAME = "reserve";
  private static final int MAX_DEPTH = 2;
  private static final int SLACK = 64 * 1024;

  interface FileWrite {
    void run() throws IOException;
  }

  private DiskReserve() {}

  /** Grows the reserve to {@code bytes}, or as far as the disk allows. */
  public static synchronized void fill(Path dataFolder, long bytes) {
    Path file = dataFolder.resolve(NAME);
    if (file.toFile().length() == bytes) {
      return;
    }
    try (FileChannel channel =
        FileChannel.open(file, StandardOpenOption.CREATE, StandardOpenOption.WRITE)) {
      channel.truncate(bytes);
      // Random bytes, since a file system may compress zeros away.
      byte[] block = new byte[SLACK];
      while (channel.size() < bytes) {
        ThreadLocalRandom.current().nextBytes(block);
        channel.write(
            ByteBuffer.wrap(block, 0, (int) Math.min(SLACK, bytes - channel.size())),
            channel.size());
      }
    } catch (IOException full) {
      // The next call goes on from here.
    }
  }

  /** Runs a write of that many bytes, and again with room from the reserve if the disk was full. */
  static void write(Path file, long bytes, FileWrite write) throws IOException {
    try {
      write.run();
    } catch (IOException e) {
      if (!release(file, bytes + SLACK)) {
        throw e;
      }
      write.run();
    }
  }

  private static synchronized boolean release(Path forFile, long bytes) throws IOException {
    Path folder = forFile.toAbsolutePath().getParent();
    for (int depth = 0; folder != null && depth < MAX_DEPTH; depth++) {
      File reserve = folder.resolve(NAME).toFile();
      if (reserve.isFile() && reserve.getUsableSpace() < bytes) {
        try (FileChannel channel = FileChannel.open(reserve.toPath(), StandardOpenOption.WRITE)) {
          channel.truncate(Math.max(0, channel.size() - bytes));
          channel.force(true);
        }
        return true;
      }
      folder = folder.getParent();
    }
    return false;
  }
}
