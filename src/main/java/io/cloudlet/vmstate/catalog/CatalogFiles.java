package io.cloudlet.vmstate.catalog;

import static java.util.Objects.requireNonNull;

import io.cloudlet.store.files.Journal;
import io.cloudlet.store.files.StateFile;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jboss.logging.Logger;

/**
 * Stores the catalog on disk. Calls block, and the caller must let in one thread at a time.
 *
 * <p>Each record is written to {@code states} and then to {@code states.copy}, and a start reads
 * both. The catalog therefore survives the loss of either file, even a loss of its last lines,
 * which no checksum would show.
 */
final class CatalogFiles {
  private static final Logger LOG = Logger.getLogger(CatalogFiles.class);
  private static final int SPARE_LINES = 1000;

  private final Path file;
  private final Path copyFile;
  private final Path marker;

  private final Journal<StateRecord> journal;
  private final Journal<StateRecord> copy;
  private int linesUntilRewrite;
  private volatile boolean markerIsDue;

  CatalogFiles(Path folder) {
    file = folder.resolve("states");
    copyFile = folder.resolve("states.copy");
    marker = folder.resolve("states.damaged");

    journal = new Journal<>(file, StateRecord.class);
    copy = new Journal<>(copyFile, StateRecord.class);
  }

  /** Returns the intact records of both files, and notes whether some may have been lost. */
  List<StateRecord> read(boolean hasPacks) {
    boolean hadFile = Files.exists(file);
    boolean hadCopy = Files.exists(copyFile);
    Journal.JournalContent<StateRecord> first = journal.read();
    Journal.JournalContent<StateRecord> second = copy.read();
    boolean emptyWithoutProof = first.records().isEmpty() && (!hadCopy || second.damaged());
    markerIsDue = first.damaged() || (hasPacks && (!hadFile || emptyWithoutProof));
    if (markerIsDue) {
      LOG.warnf(
          "The list of VM states, %s, is missing or damaged; it has %d sound lines, and its copy %d",
          file, first.records().size(), second.records().size());
    } else if (!new HashSet<>(first.records()).containsAll(second.records())) {
      LOG.warnf("%s lacks records of VM states, which are taken from %s", file, copyFile);
    }
    return Stream.concat(first.records().stream(), second.records().stream()).toList();
  }

  /** Returns the marker file, if there is one, which says that the catalog may lack a state. */
  Optional<Path> damageMarker() {
    return markerIsDue || Files.exists(marker) ? Optional.of(marker) : Optional.empty();
  }

  /**
   * Writes the updates, and returns whether they are synced. {@code known} is the catalog without
   * them.
   */
  boolean save(Collection<StateRecord> known, List<StateRecord> updates) {
    linesUntilRewrite -= updates.size() + 1;
    boolean rewrite = linesUntilRewrite < 0;
    // The second try is a rewrite, which also mends a file that was deleted under the node.
    if (!write(journal, rewrite, known, updates)) {

      rewrite = true;
      if (!write(journal, true, known, updates)) {
        linesUntilRewrite = 0;
        return false;
      }
    }
    if (rewrite) {
      linesUntilRewrite = known.size() + SPARE_LINES;
    }
    // The copy is written second, so that it never contains a write that was refused.
    boolean unused = write(copy, rewrite, known, updates);
    return true;
  }

  private boolean write(
      Journal<StateRecord> to,
      boolean rewrite,
      Collection<StateRecord> known,
      List<StateRecord> updates) {
    if (!createMarkerIfDue()) {
      return false;
    }
    if (rewrite || to.isBroken()) {
      to.rewrite(Stream.concat(known.stream(), updates.stream()).toList());
    } else {
      updates.forEach(to::append);
    }
    return to.synced()
        .orTimeout(1, TimeUnit.MINUTES)
        .handle((done, failure) -> failure == null)
        .join();
  }

  // Without the marker, a rewritten catalog would look complete at the next start.
  private boolean createMarkerIfDue() {
    if (markerIsDue) {
      try {
        Files.write(marker, new byte[0], StandardOpenOption.CREATE, StandardOpenOption.APPEND);
        StateFile.sync(requireNonNull(marker.getParent()));
        markerIsDue = false;
      } catch (IOException e) {
        return false;
      }
    }
    return true;
  }
}
