package io.cloudlet.cluster.events;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class EventBusTest {
  private static final String GOOD =
      """
      {"type":"demand","version":1,"id":"1","site":"s","node":"other","data":{"requests":{"u":2}}}""";

  private final List<String> sent = new ArrayList<>();
  private final List<DemandDigest> heard = new ArrayList<>();
  private final EventBus bus =
      new EventBus(
          "s",
          "self",
          (topic, json) -> {
            sent.add(json);
            return CompletableFuture.completedFuture(null);
          });

  @BeforeEach
  void subscribe() {
    bus.subscribe(EventType.DEMAND, (node, digest) -> heard.add(digest));
  }

  @Test
  void appliesAnEventOnceAndOverlooksFieldsOfLaterReleases() {
    bus.receive(GOOD.replace("{\"requests", "{\"new\":1,\"requests"));
    bus.receive(GOOD);
    assertThat(heard).containsExactly(new DemandDigest(Map.of("u", 2)));
  }

  @Test
  void publishesTheDocumentedForm() {
    bus.publish(
        EventType.HOLDINGS,
        new HoldingsEvent(
            List.of(
                new HoldingsEvent.OfUrl("u", List.of(new HoldingsEvent.HeldCopy("", true, 5))))));
    assertThat(sent.get(0).replaceAll("\"id\":\"[^\"]+\"", "\"id\":\"1\""))
        .isEqualTo(
            """
        {"type":"holdings","version":1,"id":"1","site":"s","node":"self",\
        "data":{"objects":[{"url":"u","copies":[{"variant":"","primary":true,"expiresAt":5}]}]}}""");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "other | self | IGNORED",
        "\"s\" | \"t\" | IGNORED",
        "\"version\":1 | \"version\":2 | IGNORED",
        "demand | future | IGNORED",
        "\"u\":2 | \"u\":-2 | MALFORMED",
        "\"u\":2 | \"u\":null | MALFORMED",
        "\"u\":2 | \"u\":1e99 | MALFORMED",
        "requests | renamed | MALFORMED",
        "\"id\" | \"x\" | MALFORMED",
        "}}} | } | MALFORMED"
      })
  void countsWhatItDoesNotApply(String from, String to, EventBus.EventOutcome outcome) {
    bus.receive(GOOD.replace(from, to));
    assertThat(bus.count(outcome)).isEqualTo(1);
    assertThat(heard).isEmpty();
  }
}
