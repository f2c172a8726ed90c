package io.cloudlet.consistency;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.durable.StateFile;
import io.cloudlet.marks.Knowledge;
import io.cloudlet.marks.Ledger;
import io.cloudlet.marks.Mark;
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
 * Retired marks that an absent node still lacks, kept on disk. With them that node learns exactly
 * what was purged, and need not doubt all its copies. Losing the archive costs only that doubt.
 */
public final class MarkArchive {
  private static final long MAX_BYTES = 32L << 20;
  private static final long MAX_FILE_WEIGHT = 1L << 20;
  private static final int MAX_FILES = 1024;
  private static final long MIN_FREE_BYTES = 2 * MAX_FILE_WEIGHT;

  /** One file: marks of one source, numbered without a gap. */
  private record MarkRun(Path file, String source, long first, long last) {}

  private final Path folder;
  private final long maxWaitingWeight;
  // Oldest first. A run is in the map until it has been written.
  private final List<MarkRun> runs = new ArrayList<>();
  private final Map<MarkRun, List<Mark>> unwritten = new LinkedHashMap<>();
  private long nextNumber;

  /** Blocks. {@code maxWaitingWeight} bounds the heap of marks that are yet to be written. */
  public MarkArchive(Path folder, long maxWaitingWeight) {
    this.folder = folder;
    this.maxWaitingWeight = maxWaitingWeight;
    String[] names = requireNonNullElse(folder.toFile().list(), new String[0]);
    for (String name : Stream.of(names).sorted().toList()) {
      List<Mark> marks = name.matches("\\d{12}\\.json") ? read(folder.resolve(name)) : List.of();
      if (marks.isEmpty()) {
        folder.resolve(name).toFile().delete();
      } else {
        runs.add(runOf(folder.resolve(name), marks));
        nextNumber = Long.parseLong(name.substring(0, 12)) + 1;
      }
    }
  }

  private static List<Mark> read(Path file) {
    return new StateFile<>(file, Mark[].class).read().map(List::of).orElse(List.of());
  }

  private static MarkRun runOf(Path file, List<Mark> marks) {
    return new MarkRun(
        file, marks.get(0).source(), marks.get(0).number(), marks.get(marks.size() - 1).number());
  }

  /** Never blocks. */
  public synchronized void add(List<Mark> retired) {
    if (unwritten.values().stream().flatMap(List::stream).mapToLong(Mark::weight).sum()
        > maxWaitingWeight) {
      return;
    }
    List<Mark> run = new ArrayList<>();
    long weight = 0;
    for (Mark mark :
        retired.stream()
            .sorted(Comparator.comparing(Mark::source).thenComparingLong(Mark::number))
            .toList()) {
      if (!run.isEmpty()
          && (weight >= MAX_FILE_WEIGHT || !follows(mark, run.get(run.size() - 1)))) {
        addRun(run);
        weight = 0;
      }
      run.add(mark);
      weight += mark.weight();
    }
    if (!run.isEmpty()) {
      addRun(run);
    }
  }

  private static boolean follows(Mark mark, Mark previous) {
    return mark.source().equals(previous.source()) && mark.number() == previous.number() + 1;
  }

  private void addRun(List<Mark> marks) {
    MarkRun run =
        runOf(folder.resolve(String.format(Locale.ROOT, "%012d.json", nextNumber++)), marks);
    runs.add(run);
    unwritten.put(run, List.copyOf(marks));
    marks.clear();
  }

  /** Writes what is new, and drops what no one lacks or what is past the bound. Blocks. */
  public void maintain(BiPredicate<String, Long> someoneLacks) {
    long bytes = 0;
    List<MarkRun> all = snapshot();
    for (int i = all.size() - 1; i >= 0; i--) {
      MarkRun run = all.get(i);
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

  private synchronized List<MarkRun> snapshot() {
    return List.copyOf(runs);
  }

  private synchronized @Nullable List<Mark> waiting(MarkRun run) {
    return unwritten.get(run);
  }

  private boolean store(MarkRun run) {
    List<Mark> marks = waiting(run);
    if (marks == null) {
      return true;
    }
    try {
      // The journals' reserve is not for this.
      if (Files.createDirectories(folder).toFile().getUsableSpace() < MIN_FREE_BYTES) {
        return false;
      }
      new StateFile<>(run.file(), Mark[].class).write(marks.toArray(Mark[]::new));
    } catch (IOException | UncheckedIOException full) {
      return false;
    }
    synchronized (this) {
      unwritten.remove(run);
    }
    return true;
  }

  private void drop(MarkRun run) {
    synchronized (this) {
      runs.remove(run);
      unwritten.remove(run);
    }
    run.file().toFile().delete();
  }

  /** The ledger's news, as if what is kept here had not been retired. It reads at most one file. */
  Ledger.News extend(Ledger.News news, @Nullable Knowledge theirs) {
    List<MarkRun> all = snapshot();
    Map<String, Long> retired = new HashMap<>(news.retired());
    MarkRun next = null;
    for (int i = all.size() - 1; i >= 0; i--) {
      MarkRun run = all.get(i);
      if (retired.getOrDefault(run.source(), 0L) == run.last()) {
        retired.put(run.source(), run.first() - 1);
        if (theirs != null && theirs.countOf(run.source()) < run.last()) {
          next = run;
        }
      }
    }
    if (next == null) {
      return new Ledger.News(news.known(), retired, news.marks());
    }
    List<Mark> waiting = waiting(next);
    List<Mark> marks = waiting != null ? waiting : read(next.file());
    if (marks.isEmpty()) {
      drop(next);
    }
    return new Ledger.News(news.known(), retired, marks);
  }
}
