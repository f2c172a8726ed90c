package io.cloudlet.dissemination;

import io.cloudlet.cluster.Member;
import io.cloudlet.discovery.Peers;
import io.cloudlet.proxy.CacheWarmer;
import io.cloudlet.proxy.ProxyContext;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.origin.RoutedTarget;
import io.cloudlet.proxy.origin.UrlResolver;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutionException;
import java.util.stream.Stream;

/** Works through the jobs, and picks the nodes that get each URL. */
public final class Prefetcher {

  private final PrefetchJobs jobs;
  private final PrefetchDispatcher dispatcher;
  private final Catalogues catalogues;
  private final UrlResolver urlResolver;
  private final ProxyContext shared;
  private final Peers peers;

  public Prefetcher(
      PrefetchJobs jobs,
      PrefetchDispatcher dispatcher,
      Catalogues catalogues,
      UrlResolver urlResolver,
      ProxyContext shared,
      Peers peers) {
    this.jobs = jobs;
    this.dispatcher = dispatcher;
    this.catalogues = catalogues;
    this.urlResolver = urlResolver;
    this.shared = shared;
    this.peers = peers;
  }

  /** Runs steps until the thread is interrupted. Several threads may. */
  public void work() {
    try {
      while (true) {
        takeTurn(jobs.awaitTurn());
      }
    } catch (InterruptedException stopping) {
      Thread.currentThread().interrupt();
    }
  }

  /** Cancels the job and removes its pins, even if it has already finished. Blocks. */
  public void cancel(PrefetchJob job) {
    job.cancel();
    dispatcher.cancel(job.id);
    jobs.ended(job);
  }

  private void takeTurn(PrefetchJob job) throws InterruptedException {
    if (dispatcher.isCancelled(job.id)) {
      job.cancel();
    }
    PrefetchJob.Step step = job.nextStep();
    if (step != null) {
      try {
        run(job, step);
      } catch (ExecutionException | RuntimeException e) {
        job.fail(step, String.valueOf(e.getMessage()));
      }
      job.stepEnded(step);
      jobs.giveTurn(job);
    }
    if (job.isOver()) {
      jobs.ended(job);
    }
  }

  private void run(PrefetchJob job, PrefetchJob.Step step)
      throws InterruptedException, ExecutionException {
    if (step.isCatalogue()) {
      jobs.requireRoom();
      job.add(catalogues.toFetch(step.url()));
      jobs.giveTurn(job);
      return;
    }
    // URLs from a catalogue or an event have not been checked yet.
    urlResolver.requireRoute(step.url());
    List<RoutedTarget> resolved = urlResolver.resolve(step.url());
    String key = resolved.get(0).key();
    List<Member> ranked = peers.members().stream().sorted(Member.rankFor(key)).toList();
    if (job.shared && !ranked.get(0).equals(peers.self())) {
      job.leftToAnother();
    } else {
      place(job, step, inOrderOfChoice(key, ranked));
    }
  }

  // Nodes that already hold the object come first, so that a repeated job adds no copy.
  private List<Member> inOrderOfChoice(String key, List<Member> ranked)
      throws InterruptedException, ExecutionException {
    List<Member> holders =
        new ArrayList<>(shared.discovery().otherHolders(key, anyVariant -> true).get());
    if (!shared.store().index().variants(key).isEmpty()) {
      holders.add(0, peers.self());
    }
    return Stream.of(holders, List.of(peers.self()), ranked)
        .flatMap(List::stream)
        .distinct()
        .filter(node -> !peers.isSuspect(node))
        .toList();
  }

  private void place(PrefetchJob job, PrefetchJob.Step step, List<Member> nodes)
      throws InterruptedException, ExecutionException {
    int missing = Math.min(job.copies, nodes.size());
    // Once the room for pins is used up, a job that requested no pin goes on without one.
    for (boolean unpinned : job.pinSeconds > 0 ? List.of(false) : List.of(false, true)) {
      List<Member> full = new ArrayList<>();
      for (Member node : nodes) {
        PrefetchDispatcher.PrefetchResult result =
            dispatcher
                .fetch(
                    node,
                    new PrefetchDispatcher.PrefetchOrder(
                        job.id, step.url(), job.pinSeconds, unpinned),
                    partial -> job.advanced(step, partial))
                .get();
        if (result.status() == CacheWarmer.NO_ROOM) {
          full.add(node);
        } else if (result.status() != 200) {
          throw new Problem(result.status(), result.reason());
        } else if (--missing == 0) {
          job.fetched(step, result.bytes());
          return;
        }
      }
      // Each further attempt could download the object again, so only as many nodes are retried as
      // copies are missing.
      nodes = full.subList(0, Math.min(missing, full.size()));
    }
    throw new Problem(
        CacheWarmer.NO_ROOM,
        "There is no room for " + (job.copies == 1 ? "it." : missing + " of its copies."));
  }
}
