package io.cloudlet.app.cli.demo;

import static io.cloudlet.store.files.JsonFormat.JSON;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.cloudlet.app.cli.client.ApiClient;
import io.cloudlet.app.cli.client.NumberFormats;
import io.cloudlet.vmstate.transfer.HttpCall;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;

/** Shows a VM state and a purge on the demo's site. */
final class DemoTour {
  private static final int IMAGE_SIZE = 16 << 20;
  private static final int DATA_SIZE = 1 << 20;
  private static final int CHANGED_SIZE = 24 << 10;

  private final List<DemoNode> nodes;
  private final String token;

  DemoTour(List<DemoNode> nodes, String token) {
    this.nodes = nodes;
    this.token = token;
  }

  /**
   * Stores a synthetic image and a later state of it on the first node, and reads that from the
   * last.
   */
  void showStates() throws IOException {
    Random random = new Random(1);
    byte[] image = new byte[IMAGE_SIZE];
    fill(image, 0, DATA_SIZE, random);
    long base = store("base", image);
    fill(image, DATA_SIZE / 2, CHANGED_SIZE, random);
    long later = store("later", image);
    DemoNode last = nodes.get(nodes.size() - 1);
    if (!Arrays.equals(callState("GET", last, "later", new byte[0]), image)) {
      throw new IOException("node " + last.name() + " gave the wrong bytes for a VM state");
    }
    System.out.printf(
        "VM states: 'base' (%s, mostly zeros) took %s. 'later' added %s, and node %s read it back whole.%n",
        NumberFormats.size(IMAGE_SIZE),
        NumberFormats.size(base),
        NumberFormats.size(later),
        last.name());
  }

  private static void fill(byte[] image, int offset, int length, Random random) {
    byte[] bytes = new byte[length];
    random.nextBytes(bytes);
    System.arraycopy(bytes, 0, image, offset, length);
  }

  private long store(String name, byte[] image) throws IOException {
    return JSON.readTree(callState("PUT", nodes.get(0), name, image)).path("storedBytes").asLong();
  }

  void showPurge(String path) throws IOException, InterruptedException {
    String before = sourcesOf(path);
    new ApiClient(nodes.get(0).api(), token)
        .call("POST", "/v1/purges", Map.of("urls", List.of(path)));
    System.out.printf(
        "A purge: the nodes served %s from %s; after one purge, from %s.%n",
        path, before, sourcesOf(path));
  }

  private String sourcesOf(String path) throws IOException {
    List<String> sources = new ArrayList<>();
    for (DemoNode node : nodes) {
      sources.add(node.fetchPage(path).replaceFirst(".*detail=", ""));
    }
    return String.join(", ", sources);
  }

  private byte[] callState(String method, DemoNode node, String name, byte[] body)
      throws IOException {
    String url = node.api() + "/v1/vm-states/" + name;
    HttpCall call =
        new HttpCall(method, url).token(token).readTimeout(Duration.ofMinutes(1)).send(body);
    if (call.status() >= 300) {
      throw new IOException(url + " answered " + new String(call.body(), UTF_8));
    }
    return call.body();
  }
}
