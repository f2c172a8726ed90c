package io.cloudlet.backhaul;

import org.infinispan.protostream.annotations.Proto;

/**
 * How far ahead the backhaul is booked, on the clock of whoever keeps the schedule.
 *
 * @param waitMillis until the newest booking is over
 */
@Proto
public record Schedule(long bookedUntil, long waitMillis) {}
