package io.cloudlet.consistency;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.cloudlet.core.purge.PurgeLog;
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
 * The ledger's log on disk. Beside the journal stands the last stamp that reached it, which tells a
 * torn line that no one relied on from the loss of an acknowledged purge.
 */
public final class PurgeJournal implements AutoCloseable {
  private static final String HEADING = "cloudlet-synced 1 ";
  private static final Pattern SYNCED = Pattern.compile(HEADING + "(\\d{19})\n");

  private final Path path;
  private final Path syncedPath;
  private final Journal<PurgeLog.JournalLine> journal;
  private final boolean keptMembers;
  private long syncedStamp;
  private volatile long writtenStamp;

  public PurgeJournal(Path folder) {
    path = folder.resolve("marks");
    syncedPath = folder.resolve("marks.synced");
    journal = new Journal<>(path, PurgeLog.JournalLine.class);
    keptMembers = Files.exists(syncedPath);
  }

  /** Whether an earlier life of this node always wrote its list of members, even an empty one. */
  public boolean keptMembers() {
    return keptMembers;
  }

  /** Blocks. {@code lostOtherwise} is a loss that the caller knows of. */
  public PurgeLog.History read(boolean lostOtherwise) {
    boolean existed = Files.exists(path);
    Journal.JournalContent<PurgeLog.JournalLine> content = journal.read();
    List<PurgeLog.JournalLine> lines = content.records();
    long last = lines.stream().mapToLong(PurgeLog.JournalLine::stamp).max().orElse(0);
    OptionalLong synced = readSynced();
    boolean incomplete =
        lines.isEmpty()
            ? existed || synced.isPresent()
            : last < synced.orElse(0)
                || (content.damaged() && (synced.isEmpty() || !content.onlyAtTheEnd()));
    return new PurgeLog.History(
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

  /** The ledger calls this under its monitor. It never blocks. */
  public void append(PurgeLog.JournalLine line) {
    journal.append(line);
    written(line.stamp());
  }

  /** As {@link #append}. */
  public void rewrite(List<PurgeLog.JournalLine> lines) {
    journal.rewrite(lines);
    written(lines.get(0).stamp());
  }

  private void written(long stamp) {
    writtenStamp = Math.max(writtenStamp, stamp);
  }

  /** Completes when all that was written so far is on the disk, and is noted as being there. */
  public CompletableFuture<Void> synced() {
    long stamp = writtenStamp;
    return journal.synced().thenRun(() -> noteSynced(stamp));
  }

  // In place and not synced: it needs no room, and an older or missing one is never a false alarm.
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
