package io.cloudlet.consistency;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.cloudlet.core.purge.StoredPurges;
import io.cloudlet.store.files.Journal;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.Locale;
import java.util.OptionalLong;
import java.util.concurrent.CompletableFuture;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The purge log's file. A second file holds the last stamp that is known to have reached the disk.
 * At the next start, that stamp tells a torn line that was never acknowledged from the loss of an
 * acknowledged purge.
 */
public final class PurgeJournal implements AutoCloseable {
  private static final String HEADING = "cloudlet-synced 1 ";
  private static final Pattern SYNCED = Pattern.compile(HEADING + "(\\d{19})\n");

  private final Path path;
  private final Path syncedPath;
  private final Journal<StoredPurges.JournalLine> journal;
  private final boolean keptMembers;
  private long syncedStamp;
  private volatile long writtenStamp;

  public PurgeJournal(Path folder) {
    path = folder.resolve("marks");
    syncedPath = folder.resolve("marks.synced");
    journal = new Journal<>(path, StoredPurges.JournalLine.class);
    keptMembers = Files.exists(syncedPath);
  }

  /**
   * Whether an earlier run is expected to have written {@link MemberFile}. Releases that write the
   * stamp file also always write that one.
   */
  public boolean expectsMemberFile() {
    return keptMembers;
  }

  /**
   * Reads the journal and decides whether records are missing from it. Blocks.
   *
   * @param lostOtherwise whether the caller knows of another loss, such as that of the member file
   */
  public StoredPurges.History read(boolean lostOtherwise) {
    boolean existed = Files.exists(path);
    Journal.JournalContent<StoredPurges.JournalLine> content = journal.read();
    List<StoredPurges.JournalLine> lines = content.records();
    long last = lines.stream().mapToLong(StoredPurges.JournalLine::stamp).max().orElse(0);
    OptionalLong synced = readSynced();
    boolean incomplete =
        lines.isEmpty()
            ? existed || synced.isPresent()
            : last < synced.orElse(0)
                || (content.damaged() && (synced.isEmpty() || !content.onlyAtTheEnd()));
    return new StoredPurges.History(
        lines, incomplete || lostOtherwise, Math.max(last, synced.orElse(0)));
  }

  private OptionalLong readSynced() {
    try {
      Matcher text = SYNCED.matcher(Files.readString(syncedPath, ISO_8859_1));
      return text.matches() ? OptionalLong.of(Long.parseLong(text.group(1))) : OptionalLong.empty();
    } catch (IOException | NumberFormatException unknown) {
      return OptionalLong.empty();
    }
  }

  /** Queues a line. The purge log calls this under its monitor, so it never blocks. */
  public void append(StoredPurges.JournalLine line) {
    journal.append(line);
    written(line.stamp());
  }

  /** Queues a replacement of the whole file, on the same terms as {@link #append}. */
  public void rewrite(List<StoredPurges.JournalLine> lines) {
    journal.rewrite(lines);
    written(lines.get(0).stamp());
  }

  private void written(long stamp) {
    writtenStamp = Math.max(writtenStamp, stamp);
  }

  /**
   * Completes when all lines queued so far are on the disk, and the stamp file has been updated if
   * it could be.
   */
  public CompletableFuture<Void> synced() {
    long stamp = writtenStamp;
    return journal.synced().thenRun(() -> noteSynced(stamp));
  }

  // The file is overwritten in place, so that it needs no free space. It is not synced, because an
  // older stamp never reports a loss that did not happen.
  private synchronized void noteSynced(long stamp) {
    if (stamp <= syncedStamp) {
      return;
    }
    try {
      Files.writeString(
          syncedPath,
          String.format(Locale.ROOT, "%s%019d\n", HEADING, stamp),
          StandardOpenOption.CREATE,
          StandardOpenOption.WRITE);
      syncedStamp = stamp;
    } catch (IOException full) {
      // The next call tries again.
    }
  }

  public boolean isBroken() {
    return journal.isBroken();
  }

  @Override
  public void close() {
    journal.close();
  }
}
