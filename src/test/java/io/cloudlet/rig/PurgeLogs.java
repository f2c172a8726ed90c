package io.cloudlet.rig;

import io.cloudlet.core.purge.PurgeEpoch;
import io.cloudlet.core.purge.PurgeLog;
import io.cloudlet.core.purge.PurgeRecord;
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

  public static PurgeLog open(List<PurgeLog.JournalLine> log, long budget, InstantSource clock) {
    return open(log, false, budget, clock, retired -> {});
  }

  public static PurgeLog open(
      List<PurgeLog.JournalLine> log,
      boolean incomplete,
      long budget,
      InstantSource clock,
      Consumer<List<PurgeRecord>> archive) {
    PurgeLog.Storage writes =
        new PurgeLog.Storage(
            log::add,
            lines -> {
              log.clear();
              log.addAll(lines);
            },
            archive);
    return new PurgeLog(
        new PurgeLog.History(List.copyOf(log), incomplete, 0),
        writes,
        budget,
        clock,
        () -> "n" + NAMES.incrementAndGet());
  }
}
