package io.cloudlet.core.http;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.rig.Heads;
import java.time.Duration;
import java.time.Instant;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ClocksTest {
  private static final long HOUR = Duration.ofHours(1).toMillis();
  private long wall = Heads.NOW;
  private long monotonic;

  private CacheClock start(CacheClock.ClockReading last) {
    return new CacheClock(() -> Instant.ofEpochMilli(wall), () -> monotonic, last);
  }

  private boolean pass(CacheClock clock, long millis) {
    wall += millis;
    monotonic += millis;
    return clock.tick();
  }

  @ParameterizedTest
  @ValueSource(longs = {5_000, 3_600_000, 1_700_000_000_000L})
  void timeGoesOnWhenTheClockIsSetBackAndWhenItIsPutRight(long step) {
    CacheClock clock = start(null);
    wall -= step;
    assertThat(pass(clock, 1000)).isFalse();
    assertThat(clock.millis()).isEqualTo(Heads.NOW + 1000);

    wall += step;
    assertThat(pass(clock, 1000)).isFalse();
    assertThat(clock.millis()).isEqualTo(Heads.NOW + 2000);
  }

  @Test
  void aJumpAheadIsFollowedAndCanBeUndoneWithinAnHour() {
    CacheClock clock = start(null);
    wall += 8 * HOUR;
    pass(clock, 1000);
    assertThat(clock.millis()).isEqualTo(wall);
    assertThat(clock.doubtfulLead()).isEqualTo(8 * HOUR);

    wall -= 8 * HOUR;
    assertThat(pass(clock, 1000)).isTrue();
    assertThat(clock.millis()).isEqualTo(Heads.NOW + 2000);

    wall += 8 * HOUR;
    pass(clock, 1000);
    pass(clock, HOUR);
    assertThat(clock.doubtfulLead()).isZero();
    long believed = clock.millis();
    wall -= 8 * HOUR;
    assertThat(pass(clock, 1000)).isFalse();
    assertThat(clock.millis()).isEqualTo(believed + 1000);
  }

  @ParameterizedTest
  @CsvSource({
    // The wall clock's lag at the stop and its move until the start, in hours.
    "0, 5, 5, false",
    "0, -72, 0, true",
    "72, 5, 5, false",
    "72, 77, 5, true"
  })
  void aRestartCountsTheDowntimeOrSaysThatItCannot(
      long lag, long moved, long counted, boolean lost) {
    wall += (moved - lag) * HOUR;
    CacheClock clock = start(new CacheClock.ClockReading(Heads.NOW - lag * HOUR, Heads.NOW));

    assertThat(clock.millis()).isEqualTo(Heads.NOW + counted * HOUR);
    assertThat(clock.lostTimeAtStart()).isEqualTo(lost);
    assertThat(clock.doubtfulLead()).isZero();
  }

  @Test
  void onlyDatesThatAdvanceAtOneDistanceShowASkew() {
    OriginSkew skew = new OriginSkew();
    Headers frozen = Headers.of("Date", HttpDates.format(wall - 2 * HOUR));
    for (int second = 0; second < 5; second++) {
      long now = wall + 1000L * second;
      Headers old = Headers.of("Date", HttpDates.format(now - 2 * HOUR));
      assertThat(skew.observe("frozen", frozen, now)).isZero();
      assertThat(skew.observe("cached", old.replacing(Headers.of("Age", "7200")), now)).isZero();
      assertThat(skew.observe("skewed", old, now) / 1000).isEqualTo(second < 2 ? 0 : 7200);
    }
    assertThat(skew.aheadOf()).containsOnlyKeys("frozen", "skewed");
  }

  @Test
  void aSoftlyPurgedResponseStaysStaleWhenTheClockGoesBack() {
    ResponseHead head = Heads.response(200, "Cache-Control: max-age=3600");
    ResponseHead purged = PurgeStatus.SOFT.applyTo(head, head.bornAt() + 9000);

    assertThat(Staleness.servesWhileRevalidating(Headers.NONE, purged, head.bornAt())).isFalse();
  }
}
