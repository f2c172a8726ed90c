package io.cloudlet.cluster.events;

import static org.assertj.core.api.Assertions.assertThat;

import io.smallrye.mutiny.helpers.test.AssertSubscriber;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Events come through the cluster faster than the node applies them. */
class DroppedEventsTest {
  private static final int SENT = 200;

  @Test
  void withABrokerTheOverflowIsCounted() {
    EventBus bus = new EventBus("s", "n", (topic, json) -> CompletableFuture.completedFuture(null));
    // The inbox's thread takes one event, and never applies it.
    try (EventInbox inbox = new EventInbox(bus, task -> new Thread(() -> {}))) {
      IntStream.range(0, SENT).forEach(number -> inbox.add("{}"));
    }

    assertThat(bus.count(EventBus.EventOutcome.DROPPED))
        .isEqualTo(SENT - 1 - EventInbox.MAX_QUEUED_EVENTS);
  }

  @Test
  void withoutABrokerEachEventIsEitherPassedOnOrCounted() {
    AtomicReference<Consumer<String>> listener = new AtomicReference<>();
    AtomicInteger dropped = new AtomicInteger();
    AssertSubscriber<String> channel =
        ClusterConnector.queued(listener::set, dropped::incrementAndGet)
            .subscribe()
            .withSubscriber(AssertSubscriber.create(0));

    IntStream.range(0, SENT).forEach(number -> listener.get().accept("{}"));

    assertThat(dropped).hasValueBetween(1, SENT - 1);
    channel.request(SENT).awaitItems(SENT - dropped.get()).assertNotTerminated();
  }
}
