package io.cloudlet.cluster.events;

import static java.util.Objects.requireNonNull;

import org.jspecify.annotations.Nullable;

/** A client is moving: the site {@code to} is to pull its VM state from the site {@code from}. */
public record HandoffEvent(String name, @Nullable String owner, String from, String to) {
  public HandoffEvent {
    requireNonNull(name, "name");
    requireNonNull(from, "from");
    requireNonNull(to, "to");
  }
}
