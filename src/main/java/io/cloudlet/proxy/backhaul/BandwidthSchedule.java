package io.cloudlet.proxy.backhaul;

import org.infinispan.protostream.annotations.Proto;
import org.infinispan.protostream.annotations.ProtoName;

/**
 * How far ahead the backhaul is booked, on the clock of the node that holds the schedule.
 *
 * @param waitMillis the time until the newest booking ends
 */
@Proto
@ProtoName("Schedule")
public record BandwidthSchedule(long bookedUntil, long waitMillis) {}
