package io.cloudlet.proxy.backhaul;

import org.infinispan.protostream.annotations.Proto;
import org.infinispan.protostream.annotations.ProtoName;

/**
 * How far ahead the backhaul is booked, on the clock of whoever keeps the schedule.
 *
 * @param waitMillis until the newest booking is over
 */
@Proto
@ProtoName("Schedule")
public record BandwidthSchedule(long bookedUntil, long waitMillis) {}
