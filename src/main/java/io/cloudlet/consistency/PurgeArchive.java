package io.cloudlet.consistency;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.core.purge.PurgeDelta;
import io.cloudlet.core.purge.PurgeRecord;
import io.cloudlet.core.purge.VersionVector;
import io.cloudlet.store.files.StateFile;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.BiPredicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Keeps retired purge records on disk while an absent peer may still lack them. With them that peer
 * learns exactly what was purged, and need not revalidate all its copies. Losing the archive costs
 * only that revalidation. Any thread may add records, but only one may run {@link #maintain}.
 */
public final class PurgeArchive {
  private static final long MAX_BYTES = 32L << 20;
  private static final long MAX_FILE_WEIGHT = 1L << 20;
  private static final int MAX_FILES = 1024;
  private static final long MIN_FREE_BYTES = 2 * MAX_FILE_WEIGHT;

  /** One file's records, which come from one source and are numbered consecutively. */
  private record RecordRun(Path file, String source, long first, long last) {}

  private final Path folder;
  private final long maxWaitingWeight;
  // Oldest first. A run is in the map until it has been written.
  private final List<RecordRun> runs = new ArrayList<>();
  private final Map<RecordRun, List<PurgeRecord>> unwritten = new LinkedHashMap<>();
  private long nextNumber;

  /**
   * Reads the folder, which blocks. {@code maxWaitingWeight} bounds the heap taken by records that
   * are yet to be written.
   */
  public PurgeArchive(Path folder, long maxWaitingWeight) {
    this.folder = folder;
    this.maxWaitingWeight = maxWaitingWeight;
    String[] names = requireNonNullElse(folder.toFile().list(), new String[0]);
    for (String name : Stream.of(names).sorted().toList()) {
      List<PurgeRecord> records =
          name.matches("\\d{12}\\.json") ? read(folder.resolve(name)) : List.of();
      if (records.isEmpty()) {
        folder.resolve(name).toFile().delete();
      } else {
        runs.add(runOf(folder.resolve(name), records));
        nextNumber = Long.parseLong(name.substring(0, 12)) + 1;
      }
    }
  }

  private static List<PurgeRecord> read(Path file) {
    return new StateFile<>(file, PurgeRecord[].class).read().map(List::of).orElse(List.of());
  }

  private static RecordRun runOf(Path file, List<PurgeRecord> records) {
    return new RecordRun(
        file,
        records.get(0).source(),
        records.get(0).number(),
        records.get(records.size() - 1).number());
  }

  /**
   * Queues retired records for {@link #maintain}, or drops them if the queue is full. Never blocks.
   */
  public synchronized void add(List<PurgeRecord> retired) {
    if (unwritten.values().stream().flatMap(List::stream).mapToLong(PurgeRecord::weight).sum()
        > maxWaitingWeight) {
      return;
    }
    List<PurgeRecord> run = new ArrayList<>();
    long weight = 0;
    for (PurgeRecord purge :
        retired.stream()
            .sorted(
                Comparator.comparing(PurgeRecord::source).thenComparingLong(PurgeRecord::number))
            .toList()) {
      if (!run.isEmpty()
          && (weight >= MAX_FILE_WEIGHT || !follows(purge, run.get(run.size() - 1)))) {
        addRun(run);
        weight = 0;
      }
      run.add(purge);
      weight += purge.weight();
    }
    if (!run.isEmpty()) {
      addRun(run);
    }
  }

  private static boolean follows(PurgeRecord purge, PurgeRecord previous) {
    return purge.source().equals(previous.source()) && purge.number() == previous.number() + 1;
  }

  private void addRun(List<PurgeRecord> records) {
    RecordRun run =
        runOf(folder.resolve(String.format(Locale.ROOT, "%012d.json", nextNumber++)), records);
    runs.add(run);
    unwritten.put(run, List.copyOf(records));
    records.clear();
  }

  /**
   * Writes the queued records, and deletes files that no peer needs or that exceed the limits,
   * oldest first. Blocks.
   */
  public void maintain(BiPredicate<String, Long> someoneLacks) {
    long bytes = 0;
    List<RecordRun> all = snapshot();
    for (int i = all.size() - 1; i >= 0; i--) {
      RecordRun run = all.get(i);
      boolean wanted =
          bytes < MAX_BYTES
              && all.size() - i <= MAX_FILES
              && someoneLacks.test(run.source(), run.last());
      if (wanted && store(run)) {
        bytes += run.file().toFile().length();
      } else {
        drop(run);
      }
    }
  }

  private synchronized List<RecordRun> snapshot() {
    return List.copyOf(runs);
  }

  private synchronized @Nullable List<PurgeRecord> waiting(RecordRun run) {
    return unwritten.get(run);
  }

  private boolean store(RecordRun run) {
    List<PurgeRecord> records = waiting(run);
    if (records == null) {
      return true;
    }
    try {
      // The journals' reserve is not for this.
      if (Files.createDirectories(folder).toFile().getUsableSpace() < MIN_FREE_BYTES) {
        return false;
      }
      new StateFile<>(run.file(), PurgeRecord[].class).write(records.toArray(PurgeRecord[]::new));
    } catch (IOException | UncheckedIOException full) {
      return false;
    }
    synchronized (this) {
      unwritten.remove(run);
    }
    return true;
  }

  private void drop(RecordRun run) {
    synchronized (this) {
      runs.remove(run);
      unwritten.remove(run);
    }
    run.file().toFile().delete();
  }

  /**
   * Rewrites a delta of the purge log as if the archived records had not been retired. If the peer
   * lacks any of them, the result carries the oldest file that it lacks in place of the log's
   * records. It reads at most one file.
   */
  PurgeDelta extend(PurgeDelta delta, @Nullable VersionVector theirs) {
    List<RecordRun> all = snapshot();
    Map<String, Long> retired = new HashMap<>(delta.retired());
    RecordRun next = null;
    for (int i = all.size() - 1; i >= 0; i--) {
      RecordRun run = all.get(i);
      if (retired.getOrDefault(run.source(), 0L) == run.last()) {
        retired.put(run.source(), run.first() - 1);
        if (theirs != null && theirs.countOf(run.source()) < run.last()) {
          next = run;
        }
      }
    }
    if (next == null) {
      return new PurgeDelta(delta.known(), retired, delta.marks());
    }
    List<PurgeRecord> waiting = waiting(next);
    List<PurgeRecord> records = waiting != null ? waiting : read(next.file());
    if (records.isEmpty()) {
      drop(next);
    }
    return new PurgeDelta(delta.known(), retired, records);
  }
}
