package io.cloudlet.proxy.origin;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.core.http.CacheClock;
import io.cloudlet.proxy.message.OriginFailure;
import java.net.URI;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.TimeoutException;
import org.junit.jupiter.api.Test;

class OriginHealthTest {
  private static final URI ORIGIN = URI.create("http://origin");
  private static final URI OTHER = URI.create("http://other");
  private final OriginFailure timeout = OriginFailure.of(new TimeoutException());

  private long now = 100_000;
  private final OriginHealth outages =
      new OriginHealth(
          Duration.ofMinutes(1),
          2,
          new CacheClock(() -> Instant.ofEpochMilli(now), () -> now, null));

  @Test
  void oneSlowUrlMakesAnOriginSilentAndThreeMakeItDown() {
    for (String url : List.of("/a", "/a", "/a", "/b")) {
      assertThat(outages.timedOut(ORIGIN, url, 1000, true, timeout)).isFalse();
    }
    assertThat(outages.isSilent(ORIGIN)).isTrue();
    assertThat(outages.refusalFor(ORIGIN)).isNull();
    assertThat(outages.timedOut(ORIGIN, "/c", 2000, true, timeout)).isTrue();
    assertThat(outages.timedOut(ORIGIN, "/d", 3000, true, timeout)).as("a second probe").isFalse();
    assertThat(outages.refusalFor(ORIGIN)).isSameAs(timeout);
    assertThat(outages.refusalFor(OTHER)).isNull();
    assertThat(outages.list())
        .extracting(OriginHealth.Outage::since)
        .containsExactly(Instant.ofEpochMilli(2000));

    outages.reached(ORIGIN);
    assertThat(outages.refusalFor(ORIGIN)).isNull();
    assertThat(outages.list()).isEmpty();
  }

  @Test
  void longPollsBesideAnswersShowNothing() {
    assertThat(outages.timedOut(ORIGIN, "/mine", 1000, false, timeout)).isFalse();
    assertThat(outages.isSilent(ORIGIN)).isFalse();
    outages.answered(ORIGIN);
    for (String url : List.of("/a", "/b", "/c")) {
      assertThat(outages.timedOut(ORIGIN, url, now - 1, true, timeout)).isFalse();
    }
    assertThat(outages.isSilent(ORIGIN)).isFalse();
  }

  @Test
  void anOriginThatRefusesAtOnceIsShownButStillAsked() {
    assertThat(outages.unreachable(ORIGIN, now, false, timeout)).isFalse();
    assertThat(outages.refusalFor(ORIGIN)).isNull();
    assertThat(outages.list()).hasSize(1);
    now += Duration.ofHours(1).toMillis();
    assertThat(outages.list()).isEmpty();
  }

  @Test
  void onlyAnOriginThatLeavesItsWaitersUnansweredIsShed() {
    outages.waitBegan(ORIGIN);
    outages.waitBegan(ORIGIN);
    assertThat(outages.refusalFor(ORIGIN)).isNull();
    now += 3000;
    assertThat(outages.refusalFor(ORIGIN).status()).isEqualTo(503);
    assertThat(outages.refusalFor(OTHER)).isNull();
    outages.waitEnded(ORIGIN);
    assertThat(outages.refusalFor(ORIGIN)).isNull();
  }
}
