package io.cloudlet.store;

import io.cloudlet.replacement.Admission;
import io.cloudlet.replacement.Copy;
import io.cloudlet.replacement.Role;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongUnaryOperator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Which objects the node holds, kept in step with the policy. It does no I/O. Reads take no lock.
 */
public final class Index {
  static final int MAX_VARIANTS = 32;

  private final ConcurrentMap<String, List<Entry>> byUrl;
  private final Placement placement;
  private final StoreLimits limits;
  private final LongUnaryOperator pricedUnits;
  private final AtomicLong count = new AtomicLong();

  /** {@code pricedUnits} turns a body's length into what one transfer of it is charged for. */
  public Index(
      ConcurrentMap<String, List<Entry>> byUrl,
      Placement placement,
      StoreLimits limits,
      LongUnaryOperator pricedUnits) {
    this.byUrl = byUrl;
    this.placement = placement;
    this.limits = limits;
    this.pricedUnits = pricedUnits;
  }

  /** The stored variants of a URL, newest first. */
  public List<Entry> variants(String url) {
    List<Entry> variants = byUrl.get(url);
    return variants == null ? List.of() : variants;
  }

  public @Nullable Entry find(ObjectKey key) {
    return variants(key.url()).stream()
        .filter(entry -> entry.key().equals(key))
        .findFirst()
        .orElse(null);
  }

  /** Sees every URL that is held throughout the walk. */
  public Iterator<String> urls() {
    return byUrl.keySet().iterator();
  }

  public long count() {
    return count.get();
  }

  /** Returns whether the role changed. */
  public boolean assign(ObjectKey key, Role role) {
    synchronized (placement) {
      Entry entry = find(key);
      if (entry == null || entry.role() == role) {
        return false;
      }
      entry.setRole(role);
      placement.roleChanged(key, role);
      return true;
    }
  }

  /**
   * Offers an object to the policy, and returns whether it would be kept. Entries that must go for
   * it, an older version included, leave the index and are added to {@code evicted}.
   */
  boolean makeRoom(ObjectKey key, long length, long footprint, Role role, List<Entry> evicted) {
    synchronized (placement) {
      boolean admitted = admit(key, length, footprint, role, evicted);
      if (admitted) {
        // The policy is to hold only what the index holds, so it decides again at the commit.
        placement.removed(key);
      }
      return admitted;
    }
  }

  /** As {@link #makeRoom}, and lists the entry if it is to be kept. */
  boolean add(Entry entry, List<Entry> evicted) {
    ObjectKey key = entry.key();
    synchronized (placement) {
      if (!admit(key, entry.length(), entry.footprint(), entry.role(), evicted)) {
        return false;
      }
      List<Entry> older = variants(key.url());
      byUrl.put(key.url(), List.copyOf(Stream.concat(Stream.of(entry), older.stream()).toList()));
      count.incrementAndGet();
      if (older.size() >= MAX_VARIANTS) {
        evict(older.get(older.size() - 1), evicted);
      }
      return true;
    }
  }

  /** Returns false if the entry was already gone. */
  boolean remove(Entry entry) {
    synchronized (placement) {
      String url = entry.key().url();
      List<Entry> rest = new ArrayList<>(variants(url));
      if (!rest.remove(entry)) {
        return false;
      }
      if (rest.isEmpty()) {
        byUrl.remove(url);
      } else {
        byUrl.put(url, List.copyOf(rest));
      }
      count.decrementAndGet();
      placement.removed(entry.key());
      return true;
    }
  }

  private boolean admit(
      ObjectKey key, long length, long footprint, Role role, List<Entry> evicted) {
    evict(find(key), evicted);
    Admission admission =
        placement.admit(
            new Copy(
                key.id(), limits.chargeFor(key, footprint), pricedUnits.applyAsLong(length), role));
    admission.victims().forEach(victim -> evict(find(ObjectKey.ofId(victim)), evicted));
    return admission.admitted();
  }

  private void evict(@Nullable Entry entry, List<Entry> evicted) {
    if (entry != null && remove(entry)) {
      evicted.add(entry);
    }
  }
}
