package io.cloudlet.cluster.events;

import static io.cloudlet.rig.Waiting.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class OutboxTest {
  @TempDir Path folder;

  @Test
  void largeEventsGoOneAtATimeAndOneThatIsRefusedHoldsUpNoOther() {
    Map<Character, CompletableFuture<Void>> sends = new ConcurrentHashMap<>();
    EventBus bus =
        new EventBus(
            "s",
            "n",
            (topic, json) ->
                sends.computeIfAbsent(json.charAt(0), first -> new CompletableFuture<>()));
    try (Outbox outbox = new Outbox(folder, bus)) {
      for (String json : List.of("a".repeat(100_000), "b".repeat(100_000), "c")) {
        outbox.add(new EventBus.Outgoing(json.substring(0, 1), Topic.CONSISTENCY, json)).join();
      }
      assertThat(sends).containsOnlyKeys('a', 'c');

      sends.get('a').completeExceptionally(new IOException("too large"));
      eventually(
          () -> {
            outbox.tick();
            assertThat(sends).containsKey('b');
          });
    }
  }

  @Test
  void keepsABoundedNumberThroughARestartAndSendsThemAll() {
    Set<String> sent = ConcurrentHashMap.newKeySet();
    EventBus away =
        new EventBus(
            "s", "n", (topic, json) -> CompletableFuture.failedFuture(new IOException("away")));
    try (Outbox outbox = new Outbox(folder, away)) {
      List<CompletableFuture<Boolean>> added =
          IntStream.range(0, 10_001)
              .mapToObj(i -> outbox.add(new EventBus.Outgoing("" + i, Topic.CONSISTENCY, "" + i)))
              .toList();
      assertThat(added.stream().filter(CompletableFuture::join)).hasSize(10_000);
    }
    try (Outbox outbox =
        new Outbox(
            folder,
            new EventBus(
                "s", "n", (topic, json) -> CompletableFuture.runAsync(() -> sent.add(json))))) {
      outbox.tick();
      eventually(() -> assertThat(outbox.size()).isZero());
      assertThat(sent).hasSize(10_000);
      outbox.tick();
      eventually(() -> assertThat(Files.readAllLines(folder.resolve("outbox"))).hasSize(1));
    }
  }
}
