package io.cloudlet.node;

import io.cloudlet.cluster.CallType;
import io.cloudlet.cluster.Member;
import io.cloudlet.config.Settings;
import io.cloudlet.config.Values;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;

/** Tells clients which nodes they may use. */
public final class Signpost {
  private static final CallType<Boolean, Card[]> CARD =
      new CallType<>("card", Boolean.class, Card[].class, Duration.ofSeconds(1));
  // Anyone may ask, so the peers are asked no more often than this.
  private static final Duration FRESH = Duration.ofSeconds(1);

  /** A node that is ready. Its load is from 0 to 1. */
  public record Card(String name, String url, String api, double load, double requestsPerSecond) {}

  private final String name;
  private final String url;
  private final String api;
  private final Cooperation cooperation;
  private final Pulse pulse;
  private final BooleanSupplier ready;
  private CompletableFuture<Map<Member, Card[]>> ofPeers =
      CompletableFuture.completedFuture(Map.of());
  private long askedAt = System.nanoTime() - FRESH.toNanos();

  Signpost(Launch launch, Cooperation cooperation, Pulse pulse, BooleanSupplier ready) {
    this.cooperation = cooperation;
    this.pulse = pulse;
    this.ready = ready;
    Settings settings = launch.settings();
    String host =
        (launch.wiring() != null
                ? launch.wiring().advertise()
                : Addresses.toAdvertise(settings.bind(), List.of()))
            .getHostAddress();
    name = settings.node();
    url =
        Objects.toString(
            settings.clients().url(),
            (settings.hasPlainPort() ? "http://" : "https://")
                + Values.authority(host, settings.port()));
    api =
        Objects.toString(
            settings.clients().apiUrl(), "http://" + Values.authority(host, settings.apiPort()));
    cooperation
        .calls()
        .answer(CARD, any -> CompletableFuture.completedFuture(own().toArray(Card[]::new)));
  }

  private Stream<Card> own() {
    return Stream.of(new Card(name, url, api, pulse.load(), pulse.requestsPerSecond()))
        .filter(card -> ready.getAsBoolean());
  }

  /** The least loaded first. Never blocks. */
  public synchronized CompletableFuture<List<Card>> cards() {
    if (ofPeers.isDone() && System.nanoTime() - askedAt >= FRESH.toNanos()) {
      askedAt = System.nanoTime();
      ofPeers = cooperation.calls().askAll(cooperation.peers().answering(), CARD, true);
    }
    return ofPeers.thenApply(
        answers ->
            Stream.concat(own(), answers.values().stream().flatMap(Stream::of))
                .sorted(Comparator.comparingDouble(Card::load).thenComparing(Card::name))
                .toList());
  }
}
