package io.cloudlet.discovery;

import java.time.InstantSource;
import java.util.Collections;
import java.util.HashSet;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.function.Consumer;

/**
 * Keeps the directory in step with this node's store, and takes each copy's role from it. Any
 * thread may call it.
 *
 * <p>A change only marks its URL as dirty. The URL's current state is then declared, one call at a
 * time per URL, so the last call always carries the latest state. When the directory's topology
 * changes, entries may have been lost, and every held URL is declared again.
 */
public final class DirectoryUpdater {
  private static final int MAX_QUEUED = 20_000;
  private static final int MAX_IN_FLIGHT = 32;
  private static final long REBUILD_MILLIS = 10_000;

  private final HolderLookup directory;
  private final Peers peers;
  private final LocalHoldings holdings;
  private final Consumer<String> announce;
  private final Executor worker;
  private final InstantSource clock;

  private final Set<String> dirty = new LinkedHashSet<>();
  private final Set<String> inFlight = new HashSet<>();
  private final Set<String> failed = new HashSet<>();
  private final Set<String> postponed = new HashSet<>();
  private final Set<String> unannounced = new HashSet<>();
  private Iterator<String> toRedeclare = Collections.emptyIterator();
  private boolean overflowed;
  private long layoutSeen;
  private long layoutDeclared = -1;
  private volatile long rebuildingUntil;

  /**
   * Creates an updater. {@code announce} is called with each URL whose copies or roles changed.
   * Tasks on {@code worker} may block.
   */
  public DirectoryUpdater(
      HolderLookup directory,
      Peers peers,
      LocalHoldings holdings,
      Consumer<String> announce,
      Executor worker,
      InstantSource clock) {
    this.directory = directory;
    this.peers = peers;
    this.holdings = holdings;
    this.announce = announce;
    this.worker = worker;
    this.clock = clock;
  }

  /** Queues the URL to be declared to the directory. Never blocks. */
  public synchronized void review(String url) {
    postponed.remove(url);
    add(dirty, url);
    dispatch();
  }

  /**
   * As {@link #review}, and announces the URL afterwards, since peers that receive the announcement
   * may look it up in the directory.
   */
  public synchronized void changed(String url) {
    add(unannounced, url);
    // A fetch ends just after its copy is stored, so one call can add the copy and end the lease.
    if (holdings.isFetching(url)) {
      add(postponed, url);
    } else {
      review(url);
    }
  }

  /**
   * Retries failed declarations. After a change of topology, it declares every held URL again once
   * the topology has stayed the same from one tick to the next.
   */
  public synchronized void tick() {
    long layout = directory.layout();
    if (layout != layoutSeen) {
      layoutSeen = layout;
      rebuildingUntil = clock.millis() + REBUILD_MILLIS;
    } else if (layout != layoutDeclared || (overflowed && !toRedeclare.hasNext())) {
      layoutDeclared = layout;
      overflowed = false;
      toRedeclare = holdings.urls();
    }
    for (Set<String> due : List.of(failed, postponed)) {
      due.forEach(url -> add(dirty, url));
      due.clear();
    }
    dispatch();
  }

  /** Whether everything that this node holds has been declared to the directory. */
  public synchronized boolean isInStep() {
    return layoutDeclared == directory.layout()
        && !toRedeclare.hasNext()
        && dirty.isEmpty()
        && inFlight.isEmpty()
        && postponed.isEmpty()
        && failed.isEmpty();
  }

  /** As {@link #isInStep}, but ignores changes that are still queued or in flight. */
  synchronized boolean hasRedeclaredAll() {
    return layoutDeclared == directory.layout()
        && !toRedeclare.hasNext()
        && !overflowed
        && failed.isEmpty();
  }

  /** Whether other nodes may still be declaring what the directory lost. */
  boolean siteIsRebuilding() {
    return clock.millis() < rebuildingUntil;
  }

  private void add(Set<String> urls, String url) {
    if (urls.size() < MAX_QUEUED) {
      urls.add(url);
    } else {
      overflowed = true;
    }
  }

  private void dispatch() {
    while (inFlight.size() < MAX_IN_FLIGHT) {
      String url = dirty.stream().filter(next -> !inFlight.contains(next)).findFirst().orElse(null);
      if (url != null) {
        dirty.remove(url);
        inFlight.add(url);
        worker.execute(() -> declare(url));
      } else if (toRedeclare.hasNext()) {
        dirty.add(toRedeclare.next());
      } else {
        return;
      }
    }
  }

  private void declare(String url) {
    long self = peers.self().id();
    // The lease is read first: a fetch ends only after its copy is stored.
    boolean keepLease = holdings.isFetching(url);
    List<HolderRow> copies =
        holdings.of(url).stream()
            .map(held -> new HolderRow(self, false, held.variant(), held.expiresAt()))
            .toList();
    var unused =
        directory
            .declare(url, copies, keepLease)
            .thenAcceptAsync(entry -> takeRoles(url, copies, entry), worker)
            .whenComplete((done, failure) -> finished(url, failure == null));
  }

  private void takeRoles(String url, List<HolderRow> copies, DirectoryEntry entry) {
    for (HolderRow copy : copies) {
      if (holdings.assign(
          url, copy.variant(), entry.isPrimary(copy.member(), copy.variant(), clock.millis()))) {
        announce.accept(url);
      }
    }
  }

  private synchronized void finished(String url, boolean declared) {
    inFlight.remove(url);
    if (!declared) {
      add(failed, url);
    }
    if (!dirty.contains(url) && unannounced.remove(url)) {
      announce.accept(url);
    }
    dispatch();
  }
}
