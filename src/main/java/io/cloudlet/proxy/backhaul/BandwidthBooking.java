package io.cloudlet.backhaul;

import java.util.function.BiFunction;
import org.infinispan.protostream.annotations.Proto;
import org.jspecify.annotations.Nullable;

/** Books the backhaul for a while. It runs where the schedule is kept, so one clock orders all. */
@Proto
public record Booking(long millis)
    implements BiFunction<String, @Nullable Schedule, @Nullable Schedule> {
  // Time that went unused for this long may be made up, so that a late booking loses nothing.
  private static final long SLACK_MILLIS = 100;
  // Each node has one booking at most, so a schedule further ahead is from another clock.
  private static final long FURTHEST_BOOKINGS = 64;

  @Override
  public Schedule apply(String key, @Nullable Schedule schedule) {
    return after(schedule, System.currentTimeMillis());
  }

  Schedule after(@Nullable Schedule schedule, long now) {
    long start =
        schedule == null || schedule.bookedUntil() > now + FURTHEST_BOOKINGS * millis
            ? now
            : Math.max(schedule.bookedUntil(), now - SLACK_MILLIS);
    return new Schedule(start + millis, Math.max(0, start + millis - now));
  }
}
