package io.cloudlet.vmstate.register;

import static java.util.Objects.requireNonNull;

import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.durable.Journal;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collection;
import java.util.List;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * This node's copy of the site's list of states. Reads take no lock; writes block until they are
 * synced.
 */
public final class Register {
  static final int BUCKETS = 256;
  private static final int MOST_DELETED = 20_000;
  private static final int SPARE_LINES = 1000;

  private final Path file;
  private final Journal<State> journal;
  private final NavigableMap<String, State> states = new ConcurrentSkipListMap<>();
  private final TreeSet<State> deleted = new TreeSet<>(State.NEWER_LAST);
  private final long[] buckets = new long[BUCKETS];
  private volatile long digest;
  private volatile boolean unsaved;
  private int linesLeft;

  public Register(Path folder) {
    file = folder.resolve("states");
    journal = new Journal<>(file, State.class);
  }

  public synchronized void recover() {
    Journal.Content<State> content = journal.read();
    content.records().stream().filter(this::isNews).forEachOrdered(this::set);
    if (content.damaged()) {
      save(List.of());
    }
  }

  public @Nullable State get(StateName name) {
    return states.get(name.key());
  }

  /** In the order of their keys, deleted ones too. */
  public Collection<State> after(String key) {
    return states.tailMap(key, false).values();
  }

  public Stream<State> live() {
    return after("").stream().filter(state -> state.content() != null);
  }

  public Stream<State> ownedBy(String owner) {
    return states.subMap(owner + "\n", owner + "\u000b").values().stream();
  }

  /** Equal on two nodes if their lists are. */
  public long digest() {
    return digest;
  }

  synchronized long[] buckets() {
    return buckets.clone();
  }

  static int bucketOf(State state) {
    return Math.floorMod(state.name().key().hashCode(), BUCKETS);
  }

  /** This node's own write. If the disk fails, it does not take effect. */
  synchronized void write(State state) {
    if (!save(List.of(state))) {
      throw new Problem(507, "The node cannot write its list of states; its log has the cause.");
    }
    if (isNews(state)) {
      set(state);
    }
  }

  /** Takes what is newer than it has. Returns whether all that it has is on the disk. */
  public synchronized boolean merge(List<State> heard) {
    List<State> news = heard.stream().filter(this::isNews).toList();
    if (!news.isEmpty() || unsaved) {
      unsaved = !save(news);
    }
    news.stream().filter(this::isNews).forEachOrdered(this::set);
    return !unsaved;
  }

  /** Why the list may lack a state, so that no pack may be swept. */
  public Optional<String> doubt() {
    Path aside = file.resolveSibling(file.getFileName() + ".damaged");
    return unsaved
        ? Optional.of("the list of states cannot be written")
        : Optional.of(
                "the list of states was damaged; remove " + aside + " once no state is missing")
            .filter(any -> Files.exists(aside));
  }

  private boolean isNews(State state) {
    State known = get(state.name());
    return known != null
        ? State.NEWER_LAST.compare(state, known) > 0
        : state.content() != null
            || deleted.size() < MOST_DELETED
            || State.NEWER_LAST.compare(state, deleted.first()) > 0;
  }

  private void set(State state) {
    State former = states.put(state.name().key(), state);
    if (former != null) {
      toggle(former);
      deleted.remove(former);
    }
    toggle(state);
    if (state.content() == null && deleted.add(state) && deleted.size() > MOST_DELETED) {
      toggle(requireNonNull(states.remove(requireNonNull(deleted.pollFirst()).name().key())));
    }
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // Writers hold the lock.
  private void toggle(State state) {
    long fingerprint = state.fingerprint();
    buckets[bucketOf(state)] ^= fingerprint;
    digest ^= fingerprint;
  }

  private boolean save(List<State> news) {
    linesLeft -= news.size() + 1;
    if (linesLeft < 0 || journal.isBroken()) {
      journal.rewrite(Stream.concat(states.values().stream(), news.stream()).toList());
      linesLeft = states.size() + SPARE_LINES;
    } else {
      news.forEach(journal::append);
    }
    return journal
        .synced()
        .orTimeout(1, TimeUnit.MINUTES)
        .handle((done, failure) -> failure == null)
        .join();
  }
}
