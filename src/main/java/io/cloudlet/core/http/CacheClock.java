package io.cloudlet.core.http;

import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * The clock by which cached copies age. It normally shows the wall clock's time. If the wall clock
 * is set back, it keeps advancing at the pace of the monotonic clock.
 *
 * <p>A forward jump may be a fault or a machine that slept. The clock follows it at once, but makes
 * a jump of more than a minute permanent only after an hour. Any thread may read the clock; only
 * one may call {@link #tick}.
 */
public final class CacheClock implements InstantSource {
  private static final long MAX_SMALL_STEP = Duration.ofMinutes(1).toMillis();
  private static final long TIME_TO_ACCEPT_JUMP = Duration.ofHours(1).toMillis();
  private static final long MAX_UNNOTICED_STEP = 1000;

  /**
   * The wall and steady times at one moment, in epoch milliseconds. The node saves the last reading
   * across a restart.
   */
  public record ClockReading(long wall, long steady) {}

  private final InstantSource wall;
  private final LongSupplier monotonicMillis;
  private final boolean lostTimeAtStart;
  private volatile long steadyOffset;
  // The part of the wall clock's lead that passed while the node was stopped.
  private volatile long downtime;
  private long lastLead;
  private long leadingSince;

  public CacheClock(InstantSource wall, LongSupplier monotonicMillis, @Nullable ClockReading last) {
    this.wall = wall;
    this.monotonicMillis = monotonicMillis;
    long now = wall.millis();
    long steady = now;
    if (last == null) {
      lostTimeAtStart = false;
    } else {
      long stopped = now - last.wall();
      boolean wasBehind = last.steady() - last.wall() > MAX_SMALL_STEP;
      boolean caughtUp = wasBehind && now >= last.steady();
      lostTimeAtStart = stopped < -MAX_UNNOTICED_STEP || caughtUp;
      boolean countsAtOnce = (wasBehind && !caughtUp) || stopped <= MAX_SMALL_STEP;
      steady = last.steady() + (countsAtOnce ? Math.max(0, stopped) : 0);
    }
    steadyOffset = steady - monotonicMillis.getAsLong();
    downtime = Math.max(0, now - steady);
    lastLead = now - steady;
    leadingSince = monotonicMillis.getAsLong();
  }

  /** Whether it is unknown how long the node was stopped, and so how old its copies are. */
  public boolean lostTimeAtStart() {
    return lostTimeAtStart;
  }

  private long steady() {
    return steadyOffset + monotonicMillis.getAsLong();
  }

  @Override
  public long millis() {
    return Math.max(wall.millis(), steady());
  }

  @Override
  public Instant instant() {
    return Instant.ofEpochMilli(millis());
  }

  /** Returns the wall clock, for times shared with others: dates, logs, tokens and certificates. */
  public InstantSource wall() {
    return wall;
  }

  public ClockReading read() {
    return new ClockReading(wall.millis(), steady());
  }

  /**
   * Returns the milliseconds that the clock has jumped forward while the node ran, or 0 if the jump
   * is small or has been made permanent.
   */
  public long doubtfulLead() {
    long lead = wall.millis() - steady() - downtime;
    return lead > MAX_SMALL_STEP ? lead : 0;
  }

  /**
   * Checks for clock jumps. Returns true if a forward jump has been undone, which leaves the ages
   * of stored copies in doubt.
   */
  public synchronized boolean tick() {
    long now = monotonicMillis.getAsLong();
    long lead = wall.millis() - steady();
    boolean undone = lastLead > MAX_SMALL_STEP && lastLead - lead > MAX_SMALL_STEP;
    if (Math.abs(lead - lastLead) > MAX_SMALL_STEP) {
      leadingSince = now;
    }
    if (lead > 0 && (lead <= MAX_SMALL_STEP || now - leadingSince >= TIME_TO_ACCEPT_JUMP)) {
      steadyOffset += lead;
      lead = 0;
    }
    downtime = Math.max(0, Math.min(downtime, lead));
    lastLead = lead;
    return undone;
  }
}
