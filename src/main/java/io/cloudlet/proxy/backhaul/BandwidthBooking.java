package io.cloudlet.proxy.backhaul;

import java.util.function.BiFunction;
import org.infinispan.protostream.annotations.Proto;
import org.infinispan.protostream.annotations.ProtoName;
import org.jspecify.annotations.Nullable;

/**
 * Reserves a slot of backhaul time. It runs on the node that holds the schedule, so that one clock
 * orders all bookings.
 */
@Proto
@ProtoName("Booking")
public record BandwidthBooking(long millis)
    implements BiFunction<String, @Nullable BandwidthSchedule, @Nullable BandwidthSchedule> {
  // A booking may start this far in the past, so that a slightly late one wastes no bandwidth.
  private static final long SLACK_MILLIS = 100;
  // Each node has at most one booking, so a schedule further ahead was written by another clock.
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
