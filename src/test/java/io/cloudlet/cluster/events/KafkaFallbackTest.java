package io.cloudlet.cluster.events;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class KafkaFallbackTest {
  private final List<String> inKafka = new ArrayList<>();
  private final List<String> inCluster = new ArrayList<>();
  private long now;
  private final KafkaFallback fallback =
      new KafkaFallback(json -> add(inKafka, json), json -> add(inCluster, json), () -> now);

  private static CompletionStage<Void> add(List<String> sent, String json) {
    sent.add(json);
    return CompletableFuture.completedFuture(null);
  }

  private void pass(Duration time, long peersOffset) {
    now += time.toNanos() + 1;
    fallback.check(List.of(Map.of("p", peersOffset)));
  }

  @BeforeEach
  void theFirstEventGoesBothWaysAndArrives() {
    fallback.send("first");
    assertThat(inKafka).containsExactly("first").isEqualTo(inCluster);
    fallback.readBack("first", "p", 0);
    pass(Duration.ZERO, 0);
    inKafka.clear();
    inCluster.clear();
  }

  @Test
  void anEventThatArrivesStaysOutOfTheCluster() {
    fallback.send("a");
    fallback.readBack("a", "p", 1);
    pass(KafkaFallback.MAX_DELIVERY_TIME, 1);

    assertThat(inCluster).isEmpty();
  }

  @Test
  void anEventThatOnePeerDoesNotReadIsSentAgainAndKafkaIsTriedAfterAPause() {
    fallback.send("a");
    fallback.readBack("a", "p", 1);
    pass(KafkaFallback.MAX_DELIVERY_TIME, 0);
    fallback.send("b");
    pass(KafkaFallback.MAX_PAUSE, 0);
    fallback.send("c");
    fallback.readBack("c", "p", 2);
    pass(Duration.ZERO, 2);
    fallback.send("d");

    assertThat(inCluster).containsExactly("a", "b", "c");
    assertThat(inKafka).containsExactly("a", "c", "d");
    assertThat(fallback.hasFailed()).isFalse();
  }

  @Test
  void aFloodThatIsNotReadBackIsNeitherKeptNorLost() {
    for (int i = 0; i < 1000; i++) {
      fallback.send("event " + i);
    }

    assertThat(inKafka).hasSizeLessThan(100);
    assertThat(inCluster).hasSize(1000).doesNotHaveDuplicates();
  }

  @Test
  void anEventThatArrivesIsSentEvenIfTheBrokersAcknowledgementIsLost() {
    KafkaFallback unacknowledged =
        new KafkaFallback(
            json -> CompletableFuture.failedFuture(new IllegalStateException("timed out")),
            json -> add(inCluster, json),
            () -> now);
    for (String json : List.of("both ways", "only through Kafka")) {
      CompletionStage<Void> sent = unacknowledged.send(json);
      unacknowledged.readBack(json, "p", 1);
      unacknowledged.check(List.of(Map.of("p", 1L)));

      assertThat(sent).as(json).isCompleted();
    }
  }
}
