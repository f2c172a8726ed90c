package io.cloudlet.rig;

import io.cloudlet.marks.Epoch;
import io.cloudlet.marks.Ledger;
import io.cloudlet.marks.Mark;
import java.time.Instant;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;

/** Ledgers that keep their log in a list. */
public final class Ledgers {
  private static final AtomicInteger NAMES = new AtomicInteger();
  public static final Epoch NO_MARKS =
      open(new ArrayList<>(), Long.MAX_VALUE, InstantSource.fixed(Instant.EPOCH)).epoch();

  private Ledgers() {}

  public static Ledger open(List<Ledger.Line> log, long budget, InstantSource clock) {
    return open(log, false, budget, clock, retired -> {});
  }

  public static Ledger open(
      List<Ledger.Line> log,
      boolean incomplete,
      long budget,
      InstantSource clock,
      Consumer<List<Mark>> archive) {
    Ledger.Log writes =
        new Ledger.Log(
            log::add,
            lines -> {
              log.clear();
              log.addAll(lines);
            },
            archive);
    return new Ledger(
        new Ledger.History(List.copyOf(log), incomplete, 0),
        writes,
        budget,
        clock,
        () -> "n" + NAMES.incrementAndGet());
  }
}
