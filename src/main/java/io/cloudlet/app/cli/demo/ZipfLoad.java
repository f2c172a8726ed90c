package io.cloudlet.app.cli.demo;

import io.cloudlet.config.UsageException;
import java.io.IOException;
import java.time.Duration;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;

/** A fixed number of requests, spread evenly over the nodes, for pages of Zipf popularity. */
final class ZipfLoad {
  static final int PAGES = 1000;
  static final double EXPONENT = 0.9;
  private static final int CLIENTS = 4;
  private static final long SEED = 1;
  private static final Duration TRICKLE_PAUSE = Duration.ofMillis(20);
  private static final double TRICKLE_SHARE = 0.75;

  private final double[] cumulative =
      IntStream.rangeClosed(1, PAGES).mapToDouble(rank -> Math.pow(rank, -EXPONENT)).toArray();
  private final List<DemoNode> nodes;

  ZipfLoad(List<DemoNode> nodes) {
    this.nodes = nodes;
    Arrays.parallelPrefix(cumulative, Double::sum);
  }

  /** Sends the requests, and fails unless every response has the right bytes. */
  void send(int requests) throws InterruptedException {
    int[] ranks = new Random(SEED).doubles(requests).mapToInt(this::rankAt).toArray();
    AtomicInteger next = new AtomicInteger();
    Callable<Boolean> client =
        () -> {
          for (int i = next.getAndIncrement(); i < requests; i = next.getAndIncrement()) {
            nodes.get(i % nodes.size()).fetchPage("/pages/" + ranks[i]);
          }
          return true;
        };
    ExecutorService clients = Executors.newFixedThreadPool(CLIENTS);
    try {
      for (Future<Boolean> done : clients.invokeAll(Collections.nCopies(CLIENTS, client))) {
        done.get();
      }
    } catch (ExecutionException e) {
      throw UsageException.failure("a request of the load failed: " + e.getCause());
    } finally {
      clients.shutdownNow();
    }
  }

  /**
   * Sends a light load for the given time. It requests only popular pages, so that it evicts
   * nothing that the user tries.
   */
  void trickle(Duration time) throws InterruptedException {
    Random random = new Random(SEED);
    try {
      for (long left = time.dividedBy(TRICKLE_PAUSE); left > 0; left--) {
        nodes
            .get(random.nextInt(nodes.size()))
            .fetchPage("/pages/" + rankAt(TRICKLE_SHARE * random.nextDouble()));
        Thread.sleep(TRICKLE_PAUSE.toMillis());
      }
    } catch (IOException aNodeHasStopped) {
      // The user may stop any node, which ends the load.
    }
  }

  private int rankAt(double uniform) {
    int found = Arrays.binarySearch(cumulative, uniform * cumulative[PAGES - 1]);
    return found < 0 ? -found : found + 1;
  }
}
