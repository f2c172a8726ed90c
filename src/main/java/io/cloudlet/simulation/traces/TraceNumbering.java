package io.cloudlet.simulation.traces;

import io.cloudlet.simulation.Trace;
import java.util.HashMap;
import java.util.Map;

/** Turns named clients and objects into a trace's nodes and numbers. */
final class TraceNumbering {
  private final Trace trace;
  private final Map<String, Integer> objects = new HashMap<>();
  private final Map<String, Integer> nodes = new HashMap<>();
  private int namedClients;

  TraceNumbering(int nodes) {
    trace = new Trace(nodes);
  }

  /**
   * Adds a request. A numeric client selects its node modulo the node count. Named clients are
   * assigned to nodes round-robin as they first appear, and so is each request with no client.
   */
  void add(String client, String object, long bytes) {
    int node =
        client.isEmpty()
            ? trace.length() % trace.nodes()
            : nodes.computeIfAbsent(client, this::nodeOf);
    trace.add(node, objects.computeIfAbsent(object, first -> objects.size()), bytes);
  }

  private int nodeOf(String client) {
    return client.matches("-?\\d{1,18}([.,]0)?")
        ? Math.floorMod(Long.parseLong(client.split("[.,]", 2)[0]), trace.nodes())
        : namedClients++ % trace.nodes();
  }

  Trace trace() {
    return trace;
  }
}
