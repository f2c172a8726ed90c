package io.cloudlet.rig;

import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.ResponseHead;
import java.time.Instant;
import java.util.stream.Stream;

/** Heads in one line of text, with " + " between their fields. */
public final class Heads {
  public static final long NOW = Instant.parse("2026-01-01T12:00:00Z").toEpochMilli();

  private Heads() {}

  public static Headers headers(String lines) {
    return lines == null
        ? Headers.NONE
        : Headers.of(
            Stream.of(lines.split(" \\+ ", -1))
                .flatMap(line -> Stream.of(line.split(": ", 2)))
                .toArray(String[]::new));
  }

  public static ResponseHead response(int status, String lines) {
    return ResponseHead.received(status, headers(lines), NOW, NOW);
  }
}
