package io.cloudlet.delivery.exchange;

/** The reply for a client, and how it was come by. */
public record Answer(Reply reply, Outcome outcome) {}
