package io.cloudlet.store.files;

import static io.cloudlet.store.files.JsonFormat.JSON;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.cloudlet.config.UsageException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.zip.CRC32C;
import org.jboss.logging.Logger;

/**
 * A file of JSON records, one to a line, each after its checksum. Any thread may append, and
 * writing never blocks the caller: the journal's own thread writes and syncs the queued records in
 * batches. The queue is unbounded, so callers must limit what they add.
 */
public final class Journal<T> implements AutoCloseable {
  private static final Logger LOG = Logger.getLogger(Journal.class);
  private static final String HEADING = "cloudlet-journal 1";
  private static final int CHECKSUM_CHARS = 8;

  /**
   * The valid records of a file, and whether any line was damaged. A last line that a crash cut
   * short is not damage, because its write was never acknowledged.
   *
   * @param onlyAtTheEnd whether no valid line follows a damaged one
   */
  public record JournalContent<T>(List<T> records, boolean damaged, boolean onlyAtTheEnd) {
    public JournalContent(List<T> records, boolean damaged) {
      this(records, damaged, false);
    }
  }

  private final Path path;
  private final Class<T> type;
  private final ExecutorService writer =
      Executors.newSingleThreadExecutor(
          task -> {
            Thread thread = new Thread(task, "cloudlet-journal");
            thread.setDaemon(true);
            return thread;
          });
  private List<T> waiting = new ArrayList<>();
  private boolean replacing;
  private CompletableFuture<Void> next = new CompletableFuture<>();
  private CompletableFuture<Void> latest = CompletableFuture.completedFuture(null);
  private volatile boolean broken;

  public Journal(Path path, Class<T> type) {
    this.path = path;
    this.type = type;
  }

  /**
   * Reads the file, and moves it aside if it is damaged. Blocks. The first write after it must be a
   * {@link #rewrite}.
   */
  public JournalContent<T> read() {
    List<T> records = new ArrayList<>();
    if (!Files.exists(path)) {
      return new JournalContent<>(records, false);
    }
    boolean onlyAtTheEnd = false;
    try {
      String[] lines = new String(Files.readAllBytes(path), UTF_8).split("\n", -1);
      if (lines[0].matches("cloudlet-journal \\d+") && !lines[0].equals(HEADING)) {
        throw new IOException("it is of another version than '" + HEADING + "'");
      }
      int firstBad = lines[0].equals(HEADING) ? 0 : 1;
      for (int number = 1; number < lines.length; number++) {
        String json = lines[number].substring(Math.min(CHECKSUM_CHARS + 1, lines[number].length()));
        if (lines[number].equals(lineOf(json))) {
          records.add(JSON.readValue(json, type));
        } else if (firstBad == 0 && number < lines.length - 1) {
          firstBad = number + 1;
        }
      }
      if (firstBad > 0) {
        onlyAtTheEnd = records.size() == firstBad - 2;
        throw new IOException("line " + firstBad + " is damaged");
      }
      return new JournalContent<>(records, false);
    } catch (IOException e) {
      StateFile.setAside(path, e);
      return new JournalContent<>(records, true, onlyAtTheEnd);
    }
  }

  private static String lineOf(String json) {
    CRC32C checksum = new CRC32C();
    checksum.update(json.getBytes(UTF_8));
    return HexFormat.of().toHexDigits((int) checksum.getValue()) + " " + json;
  }

  public synchronized void append(T record) {
    waiting.add(record);
    schedule();
  }

  /** Replaces the whole file, in one step. */
  public synchronized void rewrite(List<T> records) {
    waiting = new ArrayList<>(records);
    replacing = true;
    schedule();
  }

  /** Completes when all that was written so far is on the disk. */
  public synchronized CompletableFuture<Void> synced() {
    return latest.copy();
  }

  /** After a failed write, every append fails until a rewrite succeeds. */
  public boolean isBroken() {
    return broken;
  }

  private void schedule() {
    if (latest != next && !writer.isShutdown()) {
      latest = next;
      writer.execute(this::flush);
    }
  }

  private void flush() {
    List<T> batch;
    boolean whole;
    CompletableFuture<Void> done;
    synchronized (this) {
      batch = waiting;
      whole = replacing;
      done = next;
      waiting = new ArrayList<>();
      replacing = false;
      next = new CompletableFuture<>();
    }
    try {
      write(batch, whole);
      broken = false;
      done.complete(null);
    } catch (IOException e) {
      if (!broken) {
        LOG.warnf("Cannot write %s: %s", path, UsageException.reasonOf(e));
      }
      broken = true;
      done.completeExceptionally(e);
    }
  }

  private void write(List<T> batch, boolean whole) throws IOException {
    StringBuilder text = new StringBuilder(whole ? HEADING + "\n" : "");
    for (T record : batch) {
      text.append(lineOf(JSON.writeValueAsString(record))).append('\n');
    }
    if (whole) {
      StateFile.replace(path, text.toString().getBytes(UTF_8));
    } else if (broken) {
      throw new IOException("an earlier write failed");
    } else {
      byte[] bytes = text.toString().getBytes(UTF_8);
      long end = Files.size(path);
      DiskReserve.write(path, bytes.length, () -> writeAt(end, bytes));
    }
  }

  // A second attempt overwrites what the first left.
  private void writeAt(long position, byte[] bytes) throws IOException {
    try (FileChannel channel =
        FileChannel.open(path, StandardOpenOption.WRITE, StandardOpenOption.DSYNC)) {
      for (ByteBuffer rest = ByteBuffer.wrap(bytes); rest.hasRemaining(); ) {
        channel.write(rest, position + rest.position());
      }
    }
  }

  @Override
  public synchronized void close() {
    writer.shutdown();
  }
}
