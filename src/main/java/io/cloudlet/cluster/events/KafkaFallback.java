package io.cloudlet.cluster.events;

import java.time.Duration;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.function.Function;
import java.util.function.LongSupplier;

/**
 * Sends one site topic's events through Kafka while it delivers them, and otherwise through the
 * cluster.
 *
 * <p>An event is confirmed once this node has read it back and every peer has read as far. If that
 * takes too long, the unconfirmed events are sent again through the cluster, and so are new ones.
 * After a pause they go both ways, until Kafka delivers one. Receivers drop the repeats by their
 * id. Any thread may call it, and no call blocks.
 */
final class KafkaFallback {
  // An event takes about three round trips to the broker, and a second for the peers' reports.
  static final Duration MAX_DELIVERY_TIME = Duration.ofSeconds(6);
  static final Duration MAX_PAUSE = Duration.ofSeconds(30);
  private static final Duration FIRST_PAUSE = Duration.ofSeconds(2);
  private static final int MAX_UNCONFIRMED_EVENTS = 48;
  private static final int MAX_UNCONFIRMED_CHARS = 4 * EventBus.MAX_DATA_CHARS;
  // The pause grows with the bytes that a failed attempt put on the link, to about 4 kB/s.
  private static final Duration PAUSE_PER_CHAR = Duration.ofMillis(1).dividedBy(4);
  private static final int FAILURES_UNTIL_WARNING = 3;

  private static final class Unconfirmed {
    final CompletableFuture<Void> result = new CompletableFuture<>();
    final long sentAt;
    final boolean alsoInCluster;
    String partition = "";
    long offset = -1;

    Unconfirmed(long sentAt, boolean alsoInCluster) {
      this.sentAt = sentAt;
      this.alsoInCluster = alsoInCluster;
    }

    boolean isReadBy(Collection<Map<String, Long>> peers) {
      return offset >= 0
          && peers.stream().allMatch(read -> read.getOrDefault(partition, -1L) >= offset);
    }
  }

  private final Function<String, CompletionStage<Void>> kafka;
  private final Function<String, CompletionStage<Void>> cluster;
  private final LongSupplier nanoTime;
  private final Map<String, Unconfirmed> unconfirmed = new LinkedHashMap<>();
  private boolean kafkaDelivers;
  private int failuresInARow;
  private Duration pause = FIRST_PAUSE;
  private long nextAttempt;

  KafkaFallback(
      Function<String, CompletionStage<Void>> kafka,
      Function<String, CompletionStage<Void>> cluster,
      LongSupplier nanoTime) {
    this.kafka = kafka;
    this.cluster = cluster;
    this.nanoTime = nanoTime;
    nextAttempt = nanoTime.getAsLong();
  }

  /** Completes once the broker or a peer has the event. */
  synchronized CompletionStage<Void> send(String json) {
    if (unconfirmed.size() >= MAX_UNCONFIRMED_EVENTS
        || unconfirmedChars() > MAX_UNCONFIRMED_CHARS) {
      fallBack();
    }
    long now = nanoTime.getAsLong();
    if (!kafkaDelivers && now - nextAttempt < 0) {
      return cluster.apply(json);
    }
    Unconfirmed event = new Unconfirmed(now, !kafkaDelivers);
    unconfirmed.put(json, event);
    if (event.alsoInCluster) {
      sendInCluster(json, event);
    }
    // If this fails, a later check finds that the event has arrived all the same, or is late.
    kafka.apply(json).thenRun(() -> event.result.complete(null));
    return event.result;
  }

  private void sendInCluster(String json, Unconfirmed event) {
    cluster
        .apply(json)
        .whenComplete(
            (sent, failure) -> {
              if (failure == null) {
                event.result.complete(null);
              } else {
                event.result.completeExceptionally(failure);
              }
            });
  }

  synchronized void readBack(String json, String partition, long offset) {
    Unconfirmed event = unconfirmed.get(json);
    if (event != null) {
      event.partition = partition;
      event.offset = offset;
    }
  }

  /** Call this about once a second, with the offsets that each peer has read. */
  synchronized void check(List<Map<String, Long>> peers) {
    long now = nanoTime.getAsLong();
    List<Unconfirmed> arrived =
        unconfirmed.values().stream().filter(event -> event.isReadBy(peers)).toList();
    if (unconfirmed.values().removeAll(arrived)) {
      kafkaDelivers = true;
      failuresInARow = 0;
      // A link that carries single events but not the whole stream keeps its long pause.
      if (now - nextAttempt > 2 * MAX_PAUSE.toNanos()) {
        pause = FIRST_PAUSE;
      }
    }
    if (unconfirmed.values().stream()
        .anyMatch(event -> now - event.sentAt > MAX_DELIVERY_TIME.toNanos())) {
      fallBack();
    }
    // The broker may have stored an event whose send failed, as when its acknowledgement was lost.
    arrived.forEach(event -> event.result.complete(null));
  }

  private void fallBack() {
    kafkaDelivers = false;
    failuresInARow = Math.min(failuresInARow + 1, FAILURES_UNTIL_WARNING);
    nextAttempt =
        nanoTime.getAsLong()
            + pause.plus(PAUSE_PER_CHAR.multipliedBy(unconfirmedChars())).toNanos();
    pause = Duration.ofNanos(Math.min(2 * pause.toNanos(), MAX_PAUSE.toNanos()));
    Map<String, Unconfirmed> toResend = new LinkedHashMap<>(unconfirmed);
    unconfirmed.clear();
    toResend.forEach(
        (json, event) -> {
          if (!event.alsoInCluster) {
            sendInCluster(json, event);
          }
        });
  }

  private long unconfirmedChars() {
    return unconfirmed.keySet().stream().mapToLong(String::length).sum();
  }

  /** Whether the last attempt with Kafka failed. */
  synchronized boolean hasFailed() {
    return failuresInARow > 0;
  }

  synchronized boolean keepsFailing() {
    return failuresInARow >= FAILURES_UNTIL_WARNING;
  }
}
