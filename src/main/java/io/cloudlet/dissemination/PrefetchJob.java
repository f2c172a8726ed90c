package io.cloudlet.dissemination;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.cluster.events.Prefetch;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** One prefetch job and its progress. Any thread may call it. */
public final class PrefetchJob {
  private static final int MAX_FAILURES_LISTED = 100;
  private static final int HEAP_AROUND_A_URL = 64;
  private static final int HEAP_OF_A_JOB = 4096;

  /**
   * What is kept on disk. With {@code shared}, every node has the job and does its share of the
   * URLs.
   */
  record SavedJob(String id, Prefetch request, boolean shared) {}

  /** A URL that could not be fetched or kept as the job requested. */
  public record Failure(String url, String reason) {}

  /**
   * What the API shows.
   *
   * @param state queued, running, done, failed (for some URL) or cancelled
   * @param bytes fetched so far, for one copy of each URL
   * @param progress from 0 to 1
   */
  public record Status(
      String id,
      String state,
      int total,
      int done,
      int failed,
      long bytes,
      double progress,
      List<Failure> failures) {}

  /** The progress of one URL's fetch. */
  record Partial(long bytes, double share) {}

  final String id;
  final int copies;
  final long pinSeconds;
  final boolean shared;
  private final List<Failure> failures = new ArrayList<>();
  private final Map<Step, Partial> partials = new HashMap<>();
  private Deque<String> waiting = new ArrayDeque<>();
  private @Nullable String catalogue;
  private String state = "queued";
  private long weight = HEAP_OF_A_JOB;
  private int running;
  private int total;
  private int done;
  private int failed;
  private long bytes;

  PrefetchJob(SavedJob saved) {
    id = saved.id();
    copies = requireNonNullElse(saved.request().copies(), 1);
    pinSeconds = saved.request().pinSeconds();
    shared = saved.shared();
    catalogue = saved.request().catalogue();
    add(saved.request().urls());
  }

  synchronized void add(List<String> urls) {
    for (String url : isOver() ? Set.<String>of() : new LinkedHashSet<>(urls)) {
      waiting.add(url);
      weight += HEAP_AROUND_A_URL + url.length();
      total++;
    }
  }

  /** A URL to fetch, or the catalogue to list. */
  record Step(String url, boolean isCatalogue) {}

  /**
   * Begins the next step, or returns null if there is none. Each step must be followed by {@link
   * #stepEnded}.
   */
  synchronized @Nullable Step nextStep() {
    String url = catalogue != null ? catalogue : waiting.poll();
    if (url == null) {
      return null;
    }
    Step step = new Step(url, catalogue != null);
    catalogue = null;
    state = "running";
    running++;
    return step;
  }

  synchronized void advanced(Step step, Partial partial) {
    partials.put(step, partial);
  }

  synchronized void stepEnded(Step step) {
    partials.remove(step);
    if (--running == 0 && waiting.isEmpty() && !isOver()) {
      end(failed > 0 ? "failed" : "done");
    }
  }

  synchronized void fetched(Step step, long size) {
    partials.remove(step);
    done++;
    bytes += size;
  }

  synchronized void leftToAnother() {
    total--;
  }

  synchronized void fail(Step step, String reason) {
    if (isOver()) {
      return;
    }
    total += step.isCatalogue() ? 1 : 0;
    if (failed++ < MAX_FAILURES_LISTED) {
      failures.add(
          new Failure(step.url().substring(0, Math.min(256, step.url().length())), reason));
    }
  }

  synchronized void cancel() {
    if (!isOver()) {
      end("cancelled");
    }
  }

  private void end(String last) {
    state = last;
    catalogue = null;
    waiting = new ArrayDeque<>();
    weight = 0;
  }

  synchronized boolean isOver() {
    return weight == 0;
  }

  /** About how much heap it takes until it is over. */
  synchronized long weight() {
    return weight;
  }

  public synchronized Status status() {
    double urls = done + failed + partials.values().stream().mapToDouble(Partial::share).sum();
    return new Status(
        id,
        state,
        total,
        done,
        failed,
        bytes + partials.values().stream().mapToLong(Partial::bytes).sum(),
        state.equals("done") ? 1 : Math.min(1, urls / Math.max(1, total)),
        List.copyOf(failures));
  }
}
