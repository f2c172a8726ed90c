package io.cloudlet.vmstate.catalog;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The writes of one name that a record's writer knew of: a version vector. It tells a replacement
 * from a concurrent write without a clock.
 *
 * <p>It is stored in {@link StateRecord#writer}, which release 0.1.0 passes on unread. That release
 * puts a UUID there, and such a record counts as one write of process 0, numbered by its version.
 *
 * @param writes the last known write of each process; the record's own is first
 * @param source the write that gave the bytes, which after a handoff was made at another site
 */
record WriteHistory(List<Write> writes, Write source) {
  // A write that has dropped out looks concurrent, so its bytes are kept rather than lost.
  private static final int MAX_PROCESSES = 16;
  private static final long RELEASE_0_1_PROCESS = 0;
  private static final String WRITE = "[0-9a-f]{1,16}\\.[0-9a-f]{1,16}";
  private static final Pattern FORMAT =
      Pattern.compile("2:(%1$s(?:,%1$s){0,63})(?:@(%1$s))?".formatted(WRITE));

  /**
   * One write.
   *
   * @param process random for each start of a node, so a cloned or restored folder repeats none
   * @param number grows with each write of that process
   */
  record Write(long process, long number) {
    private static Write parse(String text) {
      int dot = text.indexOf('.');
      return new Write(
          Long.parseUnsignedLong(text.substring(0, dot), 16),
          Long.parseUnsignedLong(text.substring(dot + 1), 16));
    }

    private String text() {
      return Long.toHexString(process) + "." + Long.toHexString(number);
    }
  }

  static WriteHistory of(StateRecord state) {
    Matcher parts = FORMAT.matcher(String.valueOf(state.writer()));
    if (!parts.matches()) {
      Write only = new Write(RELEASE_0_1_PROCESS, state.version());
      return new WriteHistory(List.of(only), only);
    }
    List<Write> writes = Stream.of(parts.group(1).split(",", -1)).map(Write::parse).toList();
    return new WriteHistory(
        writes, parts.group(2) == null ? writes.get(0) : Write.parse(parts.group(2)));
  }

  /**
   * Returns the history of a write that replaces {@code former}, and that may copy another site's
   * record.
   */
  static WriteHistory after(
      Write own, @Nullable StateRecord former, @Nullable StateRecord original) {
    Map<Long, Write> byProcess = new LinkedHashMap<>();
    byProcess.put(own.process(), own);
    List<List<Write>> known =
        Stream.concat(Stream.ofNullable(former), Stream.ofNullable(original))
            .map(state -> of(state).writes())
            .toList();
    for (int rank = 0; rank < MAX_PROCESSES; rank++) {
      for (List<Write> writes : known) {
        if (rank < writes.size()) {
          Write write = writes.get(rank);
          byProcess.merge(
              write.process(), write, (one, other) -> one.number() > other.number() ? one : other);
        }
      }
    }
    return new WriteHistory(
        byProcess.values().stream().limit(MAX_PROCESSES).toList(),
        original == null ? own : of(original).source());
  }

  Write own() {
    return writes.get(0);
  }

  /** False if release 0.1.0 made the write, and so did not note what it replaced. */
  boolean isRecorded() {
    return own().process() != RELEASE_0_1_PROCESS;
  }

  boolean includes(Write other) {
    return writes.stream()
        .anyMatch(write -> write.process() == other.process() && write.number() >= other.number());
  }

  String text() {
    return writes.stream()
        .map(Write::text)
        .collect(Collectors.joining(",", "2:", source.equals(own()) ? "" : "@" + source.text()));
  }
}
