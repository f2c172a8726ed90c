package io.cloudlet.proxy.backhaul;

import java.util.function.BiFunction;
import org.infinispan.protostream.annotations.Proto;
import org.infinispan.protostream.annotations.ProtoName;
import org.jspecify.annotations.Nullable;

/** Books the backhaul for a while. It runs where the schedule is kept, so one clock orders all. */
@Proto
@ProtoName("Booking")
public record BandwidthBooking(long millis)
    implements BiFunction<String, @Nullable BandwidthSchedule, @Nullable BandwidthSchedule> {
  // Time that went unused for this long may be made up, so that a late booking loses nothing.
  private static final long SLACK_MILLIS = 100;
  // Each node has one booking at most, so a schedule further ahead is from another clock.
  private static final long FURTHEST_BOOKINGS = 64;

  @Override
  public BandwidthSchedule apply(String key, @Nullable BandwidthSchedule schedule) {
    return after(schedule, System.currentTimeMillis());
  }

  BandwidthSchedule after(@Nullable BandwidthSchedule schedule, long now) {
    long start =
        schedule == null || schedule.bookedUntil() > now + FURTHEST_BOOKINGS * millis
            ? now
            : Math.max(schedule.bookedUntil(), now - SLACK_MILLIS);
    return new BandwidthSchedule(start + millis, Math.max(0, start + millis - now));
  }
}
