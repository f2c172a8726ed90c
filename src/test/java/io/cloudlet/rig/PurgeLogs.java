package io.cloudlet.rig;

import io.cloudlet.core.purge.PurgeEpoch;
import io.cloudlet.core.purge.PurgeLog;
import io.cloudlet.core.purge.PurgeRecord;
import io.cloudlet.core.purge.StoredPurges;
import java.time.Instant;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;

/** Ledgers that keep their log in a list. */
public final class PurgeLogs {
  private static final AtomicInteger NAMES = new AtomicInteger();
  public static final PurgeEpoch NO_MARKS =
      open(new ArrayList<>(), Long.MAX_VALUE, InstantSource.fixed(Instant.EPOCH)).epoch();

  private PurgeLogs() {}

  public static PurgeLog open(
      List<StoredPurges.JournalLine> log, long budget, InstantSource clock) {
    return open(log, false, budget, clock, retired -> {});
  }

  public static PurgeLog open(
      List<StoredPurges.JournalLine> log,
      boolean incomplete,
      long budget,
      InstantSource clock,
      Consumer<List<PurgeRecord>> archive) {
    StoredPurges.Storage writes =
        new StoredPurges.Storage(
            log::add,
            lines -> {
              log.clear();
              log.addAll(lines);
            },
            archive);
    return new PurgeLog(
        new StoredPurges.History(List.copyOf(log), incomplete, 0),
        writes,
        budget,
        clock,
        () -> "n" + NAMES.incrementAndGet());
  }
}
