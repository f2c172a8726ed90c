package io.cloudlet.app.cli.demo;

import static io.cloudlet.store.files.JsonFormat.JSON;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.cloudlet.app.cli.client.ApiClient;
import io.cloudlet.app.cli.client.NumberFormats;
import io.cloudlet.proxy.message.CacheStatus;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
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

  private final HttpClient http =
      HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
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
  void showStates() throws IOException, InterruptedException {
    Random random = new Random(1);
    byte[] image = new byte[IMAGE_SIZE];
    fill(image, 0, DATA_SIZE, random);
    long base = store("base", image);
    fill(image, DATA_SIZE / 2, CHANGED_SIZE, random);
    long later = store("later", image);
    DemoNode last = nodes.get(nodes.size() - 1);
    if (!Arrays.equals(send(toApi(last, "/v1/vm-states/later")).body(), image)) {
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

  private long store(String name, byte[] image) throws IOException, InterruptedException {
    byte[] response =
        send(toApi(nodes.get(0), "/v1/vm-states/" + name)
                .PUT(HttpRequest.BodyPublishers.ofByteArray(image)))
            .body();
    return JSON.readTree(response).path("storedBytes").asLong();
  }

  void showPurge(String path) throws IOException, InterruptedException {
    String before = sourcesOf(path);
    new ApiClient(nodes.get(0).api(), token)
        .call("POST", "/v1/purges", Map.of("urls", List.of(path)));
    System.out.printf(
        "A purge: the nodes served %s from %s; after one purge, from %s.%n",
        path, before, sourcesOf(path));
  }

  private String sourcesOf(String path) throws IOException, InterruptedException {
    List<String> sources = new ArrayList<>();
    for (DemoNode node : nodes) {
      sources.add(
          send(HttpRequest.newBuilder(URI.create(node.url() + path)))
              .headers()
              .firstValue(CacheStatus.HEADER)
              .orElse("")
              .replaceFirst(".*detail=", ""));
    }
    return String.join(", ", sources);
  }

  private HttpRequest.Builder toApi(DemoNode node, String path) {
    return HttpRequest.newBuilder(node.api().resolve(path))
        .header("Authorization", "Bearer " + token);
  }

  private HttpResponse<byte[]> send(HttpRequest.Builder request)
      throws IOException, InterruptedException {
    HttpResponse<byte[]> response =
        http.send(
            request.timeout(Duration.ofMinutes(1)).build(),
            HttpResponse.BodyHandlers.ofByteArray());
    if (response.statusCode() >= 300) {
      throw new IOException(response.uri() + " answered " + new String(response.body(), UTF_8));
    }
    return response;
  }
}
