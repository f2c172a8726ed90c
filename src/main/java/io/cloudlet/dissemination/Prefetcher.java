package io.cloudlet.dissemination;

import io.cloudlet.cluster.Member;
import io.cloudlet.delivery.Commons;
import io.cloudlet.delivery.Warming;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.origin.Names;
import io.cloudlet.discovery.Peers;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutionException;
import java.util.stream.Stream;

/** Works through the jobs, and picks the nodes that get each URL. */
public final class Prefetcher {

  private final Jobs jobs;
  private final Porter porter;
  private final Catalogues catalogues;
  private final Names names;
  private final Commons commons;
  private final Peers peers;

  public Prefetcher(
      Jobs jobs, Porter porter, Catalogues catalogues, Names names, Commons commons, Peers peers) {
    this.jobs = jobs;
    this.porter = porter;
    this.catalogues = catalogues;
    this.names = names;
    this.commons = commons;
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

  /** Also lifts the pins of a job that is over. Blocks. */
  public void cancel(Job job) {
    job.cancel();
    porter.cancel(job.id);
    jobs.ended(job);
  }

  private void takeTurn(Job job) throws InterruptedException {
    if (porter.isCancelled(job.id)) {
      job.cancel();
    }
    Job.Step step = job.nextStep();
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

  private void run(Job job, Job.Step step) throws InterruptedException, ExecutionException {
    if (step.isCatalogue()) {
      jobs.requireRoom();
      job.add(catalogues.toFetch(step.url()));
      jobs.giveTurn(job);
      return;
    }
    // Those of a catalogue or an event have not been checked.
    names.requireRoute(step.url());
    List<Names.Place> places = names.placesOf(step.url());
    String key = places.get(0).key();
    List<Member> ranked = peers.members().stream().sorted(Member.rankFor(key)).toList();
    if (job.shared && !ranked.get(0).equals(peers.self())) {
      job.leftToAnother();
    } else {
      place(job, step, inOrderOfChoice(key, ranked));
    }
  }

  // Those who have it first, so that a repeated job adds no copy.
  private List<Member> inOrderOfChoice(String key, List<Member> ranked)
      throws InterruptedException, ExecutionException {
    List<Member> holders =
        new ArrayList<>(commons.discovery().otherHolders(key, anyVariant -> true).get());
    if (!commons.store().index().variants(key).isEmpty()) {
      holders.add(0, peers.self());
    }
    return Stream.of(holders, List.of(peers.self()), ranked)
        .flatMap(List::stream)
        .distinct()
        .filter(node -> !peers.isSuspect(node))
        .toList();
  }

  private void place(Job job, Job.Step step, List<Member> nodes)
      throws InterruptedException, ExecutionException {
    int lacking = Math.min(job.copies, nodes.size());
    // Once the room for pins is used up, a job that asked for none goes on without.
    for (boolean unpinned : job.pinSeconds > 0 ? List.of(false) : List.of(false, true)) {
      List<Member> full = new ArrayList<>();
      for (Member node : nodes) {
        Porter.Result result =
            porter
                .fetch(
                    node,
                    new Porter.Order(job.id, step.url(), job.pinSeconds, unpinned),
                    partial -> job.advanced(step, partial))
                .get();
        if (result.status() == Warming.NO_ROOM) {
          full.add(node);
        } else if (result.status() != 200) {
          throw new Problem(result.status(), result.reason());
        } else if (--lacking == 0) {
          job.fetched(step, result.bytes());
          return;
        }
      }
      // Each further try could be a further download.
      nodes = full.subList(0, Math.min(lacking, full.size()));
    }
    throw new Problem(
        Warming.NO_ROOM,
        "There is no room for " + (job.copies == 1 ? "it." : lacking + " of its copies."));
  }
}
