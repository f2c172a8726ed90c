package io.cloudlet.consistency;

import io.cloudlet.delivery.exchange.HeadCodec;
import io.cloudlet.durable.StateFile;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.marks.Epoch;
import io.cloudlet.marks.Ledger;
import io.cloudlet.store.Entry;
import io.cloudlet.store.ObjectStore;
import io.cloudlet.store.OpenObject;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.InstantSource;

/**
 * Carries the marks out on the store, which frees the room and lets them retire. No request waits
 * for it.
 */
public final class Reaper {

  // It takes a twentieth of one core however large the store is, unless the marks pile up.

  private static final int REST_PER_WORK = 20;

  private final Ledger ledger;
  private final ObjectStore store;
  private final Path objects;
  private final Duration retention;
  private final InstantSource clock;
  private long swept;
  private long restUntil = System.nanoTime();

  public Reaper(
      Ledger ledger, ObjectStore store, Path objects, Duration retention, InstantSource clock) {
    this.ledger = ledger;
    this.store = store;
    this.objects = objects;
    this.retention = retention;
    this.clock = clock;
    swept = ledger.retiredThrough();
  }

  /** Blocks. One thread at a time, and only once the store is recovered. */
  public void sweepIfDue() {
    long start = System.nanoTime();
    if ((start - restUntil < 0 && !ledger.isCrowded()) || ledger.liveMarks() == 0) {
      return;
    }
    Epoch epoch = ledger.epoch();
    if (epoch.number() > swept) {
      store
          .index()
          .urls()
          .forEachRemaining(
              url -> {
                if (epoch.mayCover(url, swept)) {
                  store.index().variants(url).forEach(entry -> reap(epoch, entry));
                }
              });
      swept = epoch.number();
    }
    if (ledger.hasMarksToRetire(retention)) {
      try {
        StateFile.sync(objects);
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
      ledger.retire(swept, retention);
    }
    restUntil = System.nanoTime() + REST_PER_WORK * (System.nanoTime() - start);
  }

  private void reap(Epoch epoch, Entry entry) {
    try (OpenObject object = store.open(entry)) {
      ReplyHead stored = HeadCodec.headOf(object.label(), entry.length());
      ReplyHead head = epoch.judge(entry.url(), stored, clock.millis());
      if (head == null) {
        store.remove(entry);
      } else if (!head.equals(stored)) {
        store.relabel(entry, HeadCodec.labelOf(head));
      }
    } catch (IOException cannotBeJudged) {
      store.remove(entry);
    }
  }
}
