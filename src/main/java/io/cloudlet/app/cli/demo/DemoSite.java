package io.cloudlet.app.cli.demo;

import io.cloudlet.app.api.Stats;
import io.cloudlet.app.cli.client.ApiClient;
import io.cloudlet.config.AdminToken;
import io.cloudlet.config.SettingSources;
import io.cloudlet.config.UsageException;
import io.cloudlet.store.files.Folders;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** The demo's three nodes. Closing it ends their processes and deletes their files. */
final class DemoSite implements AutoCloseable {
  private static final List<String> NAMES = List.of("a", "b", "c");
  private static final int PORTS_PER_NODE = 4;
  // These ports are below the ephemeral range, which outgoing connections use.
  private static final int FIRST_PORT = 18_080;
  private static final int LAST_PORT = 32_000;
  private static final Duration TIME_TO_FORM = Duration.ofMinutes(3);

  private final Path folder = Files.createTempDirectory("cloudlet-demo-");
  private final List<DemoNode> nodes = new ArrayList<>();
  private final Map<DemoNode, Process> processes = new ConcurrentHashMap<>();
  private final String token;
  private volatile boolean closed;

  DemoSite(String token) throws IOException {
    this.token = token;
    int[] ports =
        IntStream.range(FIRST_PORT, LAST_PORT)
            .filter(DemoSite::isFree)
            .limit((long) NAMES.size() * PORTS_PER_NODE)
            .toArray();
    for (int i = 0; i < NAMES.size(); i++) {
      int step = NAMES.size();
      nodes.add(
          new DemoNode(
              NAMES.get(i), ports[i], ports[i + step], ports[i + 2 * step], ports[i + 3 * step]));
    }
  }

  private static boolean isFree(int port) {
    try (ServerSocket socket = new ServerSocket(port, 1, InetAddress.getLoopbackAddress())) {
      return socket.isBound();
    } catch (IOException inUse) {
      return false;
    }
  }

  List<DemoNode> nodes() {
    return nodes;
  }

  Path folder() {
    return folder;
  }

  /** Returns when every node is ready and has heard from the others. */
  void start(List<String> flags) throws IOException, InterruptedException {
    List<String> shared = new ArrayList<>(flags);
    shared.add(
        "--join="
            + nodes.stream()
                .map(node -> DemoNode.HOST + ":" + node.clusterPort())
                .collect(Collectors.joining(",")));
    Map<String, String> secrets =
        Map.of(
            SettingSources.ADMIN_TOKEN_VARIABLE,
            token,
            SettingSources.CLUSTER_SECRET_VARIABLE,
            AdminToken.randomSecret());
    for (DemoNode node : nodes) {
      startUnlessClosed(node, shared, secrets);
    }
    long deadline = System.nanoTime() + TIME_TO_FORM.toNanos();
    for (DemoNode node : nodes) {
      ApiClient api = new ApiClient(node.api(), token);
      while (!api.isReady()
          || api.stats().peers().stream().filter(Stats.Peer::answering).count()
              < nodes.size() - 1) {
        requireAllAlive();
        if (System.nanoTime() - deadline > 0) {
          throw UsageException.failure(
              "the nodes did not form a site within " + TIME_TO_FORM.toMinutes() + " minutes");
        }
        Thread.sleep(200);
      }
    }
  }

  private synchronized void startUnlessClosed(
      DemoNode node, List<String> flags, Map<String, String> secrets) throws IOException {
    if (!closed) {
      processes.put(node, node.start(folder, flags, secrets));
    }
  }

  private void requireAllAlive() throws IOException {
    for (Map.Entry<DemoNode, Process> node : processes.entrySet()) {
      if (!node.getValue().isAlive()) {
        List<String> log = closed ? List.of() : Files.readAllLines(node.getKey().logIn(folder));
        throw UsageException.failure(
            "node "
                + node.getKey().name()
                + " stopped"
                + (log.isEmpty() ? "" : ": " + log.get(log.size() - 1)));
      }
    }
  }

  List<Stats> stats() throws InterruptedException {
    List<Stats> stats = new ArrayList<>();
    for (DemoNode node : nodes) {
      stats.add(new ApiClient(node.api(), token).stats());
    }
    return stats;
  }

  /** Returns when the last node has stopped. */
  void awaitEnd() throws InterruptedException {
    for (Process process : processes.values()) {
      process.waitFor();
    }
  }

  @Override
  public synchronized void close() {
    if (closed) {
      return;
    }
    closed = true;
    processes.values().forEach(Process::destroyForcibly);
    processes
        .values()
        .forEach(
            process -> process.onExit().completeOnTimeout(process, 10, TimeUnit.SECONDS).join());
    if (!Folders.delete(folder)) {
      System.err.println("cloudlet: cannot delete " + folder);
    }
  }
}
