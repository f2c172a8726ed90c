package io.cloudlet.dissemination;

import io.cloudlet.durable.StateFile;
import io.cloudlet.freshness.Outline;
import io.cloudlet.freshness.Results;
import io.cloudlet.store.Index;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.LongSupplier;
import java.util.function.Predicate;

/**
 * The URLs that this node must not evict for now. They take at most three quarters of its space.
 */
public final class Pins {
  private static final int HEAP_AROUND_A_URL = 256;
  private static final int DISK_AROUND_A_BODY = 8 * 1024;

  /** {@code job} is the prefetch that set it. */
  record Pin(String job, long until, long bytes) {}

  record Saved(Map<String, Pin> pins) {}

  private final Map<String, Pin> byUrl = new ConcurrentHashMap<>();
  private final StateFile<Saved> file;
  private final long space;
  private final long heap;
  private final Set<String> ended = new HashSet<>();
  private volatile LongSupplier reserved = () -> 0;
  private long spaceUsed;
  private long heapUsed;
  private boolean changed;

  public Pins(Path folder, long capacity, long heap) {
    file = new StateFile<>(folder.resolve("pins.json"), Saved.class);
    space = capacity / 4 * 3;
    this.heap = heap;
    file.read().ifPresent(saved -> saved.pins().forEach(this::set));
  }

  /** Space that is reserved for VM states cannot be pinned. */
  public void yieldTo(LongSupplier reservedBytes) {
    reserved = reservedBytes;
  }

  public synchronized long usedBytes() {
    return spaceUsed;
  }

  /** A pin covers a URL's variants and slices. Takes no lock. */
  public boolean has(String url) {
    return !byUrl.isEmpty() && byUrl.containsKey(Outline.wholeUrlOf(url)) && !Results.namedBy(url);
  }

  /** In epoch milliseconds; 0 if the URL has no pin. */
  public long endOf(String url) {
    Pin pin = Results.namedBy(url) ? null : byUrl.get(Outline.wholeUrlOf(url));
    return pin == null ? 0 : pin.until();
  }

  /**
   * Sets a pin or makes it larger; of two, the longer one stays. Returns false if there is no room.
   */
  synchronized boolean hold(String url, String job, long until, long bodyBytes) {
    Pin before = byUrl.getOrDefault(url, new Pin(job, until, 0));
    long bytes = Math.max(before.bytes(), bodyBytes + bodyBytes / 128 + DISK_AROUND_A_BODY);
    if (bytes > before.bytes()
        && (spaceUsed - before.bytes() + bytes > space - reserved.getAsLong() / 4 * 3
            || (before.bytes() == 0 && heapUsed > heap))) {
      return false;
    }
    set(
        url,
        before.until() > until
            ? new Pin(before.job(), before.until(), bytes)
            : new Pin(job, until, bytes));
    return true;
  }

  private void set(String url, Pin pin) {
    Pin before = byUrl.put(url, pin);
    spaceUsed += pin.bytes() - (before == null ? 0 : before.bytes());
    heapUsed += before == null ? HEAP_AROUND_A_URL + url.length() : 0;
    changed = true;
  }

  synchronized void lift(String url, String job) {
    Pin pin = byUrl.get(url);
    if (pin != null && pin.job().equals(job)) {
      byUrl.remove(url);
      spaceUsed -= pin.bytes();
      heapUsed -= HEAP_AROUND_A_URL + url.length();
      ended.add(url);
      changed = true;
    }
  }

  void liftAll(Predicate<Pin> due) {
    byUrl.forEach(
        (url, pin) -> {
          if (due.test(pin)) {
            lift(url, pin.job());
          }
        });
  }

  /** Ends the pins that are due, tells the policy, and writes the file. Blocks. */
  public void tend(Index index, long now) {
    liftAll(pin -> pin.until() <= now);
    Set<String> freed;
    Saved saved;
    synchronized (this) {
      freed = Set.copyOf(ended);
      saved = changed ? new Saved(new HashMap<>(byUrl)) : null;
      ended.clear();
      changed = false;
    }
    if (!freed.isEmpty()) {
      index
          .urls()
          .forEachRemaining(
              url -> {
                if (freed.contains(Outline.wholeUrlOf(url))) {
                  index.variants(url).forEach(index::revalue);
                }
              });
    }
    if (saved != null) {
      file.write(saved);
    }
  }
}
