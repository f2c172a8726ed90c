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
 * Keeps the directory in step with this node's store, and takes each copy's role from it.
 *
 * <p>A change only marks its URL. Each marked URL is then declared as it stands, one call at a time
 * per URL, so the last word is always the truth. When the directory's layout changes, entries may
 * have been lost, and every held URL is declared again.
 */
public final class DirectoryUpdater {
  private static final int MAX_MARKED = 20_000;
  private static final int MAX_IN_FLIGHT = 32;
  private static final long REBUILD_MILLIS = 10_000;

  private final HolderLookup directory;
  private final Peers peers;
  private final LocalHoldings holdings;
  private final Consumer<String> announce;
  private final Executor worker;
  private final InstantSource clock;

  private final Set<String> marked = new LinkedHashSet<>();
  private final Set<String> inFlight = new HashSet<>();
  private final Set<String> failed = new HashSet<>();
  private final Set<String> postponed = new HashSet<>();
  private final Set<String> unannounced = new HashSet<>();
  private Iterator<String> sweep = Collections.emptyIterator();
  private boolean overflowed;
  private long layoutSeen;
  private long layoutSwept = -1;
  private volatile long rebuildingUntil;

  /**
   * {@code announce} hears of each URL whose copies or roles changed. {@code worker} may be made to
   * wait.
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

  /** Never blocks. */
  public synchronized void review(String url) {
    postponed.remove(url);
    add(marked, url);
    dispatch();
  }

  /** As {@link #review}, and then announces the URL: its hearers will ask the directory. */
  public synchronized void changed(String url) {
    add(unannounced, url);
    // A fetch ends just after its copy is stored, and one call then does for both.
    if (holdings.isFetching(url)) {
      add(postponed, url);
    } else {
      review(url);
    }
  }

  /** Retries what failed, and sweeps once the layout has stood still from one call to the next. */
  public synchronized void tick() {
    long layout = directory.layout();
    if (layout != layoutSeen) {
      layoutSeen = layout;
      rebuildingUntil = clock.millis() + REBUILD_MILLIS;
    } else if (layout != layoutSwept || (overflowed && !sweep.hasNext())) {
      layoutSwept = layout;
      overflowed = false;
      sweep = holdings.urls();
    }
    for (Set<String> due : List.of(failed, postponed)) {
      due.forEach(url -> add(marked, url));
      due.clear();
    }
    dispatch();
  }

  /** Whether the directory has heard of everything that this node holds. */
  public synchronized boolean isInStep() {
    return layoutSwept == directory.layout()
        && !sweep.hasNext()
        && marked.isEmpty()
        && inFlight.isEmpty()
        && postponed.isEmpty()
        && failed.isEmpty();
  }

  /** As {@link #isInStep}, but for the changes of the last moments. */
  synchronized boolean hasSwept() {
    return layoutSwept == directory.layout() && !sweep.hasNext() && !overflowed && failed.isEmpty();
  }

  /** Whether other nodes may still be declaring what the directory lost. */
  boolean siteIsRebuilding() {
    return clock.millis() < rebuildingUntil;
  }

  private void add(Set<String> urls, String url) {
    if (urls.size() < MAX_MARKED) {
      urls.add(url);
    } else {
      overflowed = true;
    }
  }

  private void dispatch() {
    while (inFlight.size() < MAX_IN_FLIGHT) {
      String url =
          marked.stream().filter(next -> !inFlight.contains(next)).findFirst().orElse(null);
      if (url != null) {
        marked.remove(url);
        inFlight.add(url);
        worker.execute(() -> declare(url));
      } else if (sweep.hasNext()) {
        marked.add(sweep.next());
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
            .thenAcceptAsync(listing -> takeRoles(url, copies, listing), worker)
            .whenComplete((done, failure) -> finished(url, failure == null));
  }

  private void takeRoles(String url, List<HolderRow> copies, DirectoryEntry listing) {
    for (HolderRow copy : copies) {
      if (holdings.assign(
          url, copy.variant(), listing.isPrimary(copy.member(), copy.variant(), clock.millis()))) {
        announce.accept(url);
      }
    }
  }

  private synchronized void finished(String url, boolean declared) {
    inFlight.remove(url);
    if (!declared) {
      add(failed, url);
    }
    if (!marked.contains(url) && unannounced.remove(url)) {
      announce.accept(url);
    }
    dispatch();
  }
}
