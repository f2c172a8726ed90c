package io.cloudlet.rig;

import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.ReplyHead;
import java.time.Instant;
import java.util.stream.Stream;

/** Heads in one line of text, with " + " between their fields. */
public final class Heads {
  public static final long NOW = Instant.parse("2026-01-01T12:00:00Z").toEpochMilli();

  private Heads() {}

  public static Fields fields(String lines) {
    return lines == null
        ? Fields.NONE
        : Fields.of(
            Stream.of(lines.split(" \\+ ", -1))
                .flatMap(line -> Stream.of(line.split(": ", 2)))
                .toArray(String[]::new));
  }

  public static ReplyHead reply(int status, String lines) {
    return ReplyHead.received(status, fields(lines), NOW, NOW);
  }
}
