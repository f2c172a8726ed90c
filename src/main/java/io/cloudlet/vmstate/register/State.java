package io.cloudlet.vmstate.register;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.cloudlet.vmstate.chunk.Hash;
import java.util.Comparator;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * The record of a name.
 *
 * @param version of a client's write: its time, or more if the record before was ahead of that
 * @param writer tells apart two writes of one version
 * @param layout counts how often the same bytes were packed anew
 * @param content null once it is deleted
 */
public record State(
    StateName name,
    long version,
    String writer,
    int layout,
    @Nullable Content content,
    FirstReads firstReads) {
  // A node that was away may note reads, but that must not bring back packs that have been swept.
  static final Comparator<State> NEWER_LAST =
      Comparator.comparingLong(State::version)
          .thenComparing(State::writer)
          .thenComparingInt(State::layout)
          .thenComparing(state -> String.valueOf(state.content()))
          .thenComparingLong(state -> state.firstReads().learned())
          .thenComparingInt(state -> state.firstReads().blocks().hashCode());

  /** The numbers of the mebibytes that the latest start read first, in that order. */
  public record FirstReads(long learned, List<Integer> blocks) {
    public static final FirstReads NONE = new FirstReads(0, List.of());
  }

  /** A write; without content, a deletion. */
  public static State after(
      @Nullable State former, StateName name, @Nullable Content content, long now) {
    return new State(
        name,
        former == null ? now : Math.max(now, former.version + 1),
        UUID.randomUUID().toString(),
        0,
        content,
        former == null || content == null ? FirstReads.NONE : former.firstReads);
  }

  /** Null if there is no record, or it is deleted or expired. */
  public static @Nullable Content contentOf(@Nullable State state, long now) {
    Content content = state == null ? null : state.content;
    return content == null || (content.expires() > 0 && content.expires() <= now) ? null : content;
  }

  /** The same on every node that notices, and older than any later write. */
  public State expired() {
    return new State(name, version, writer, Integer.MAX_VALUE, null, FirstReads.NONE);
  }

  public State repacked(Hash manifest) {
    Content old = requireNonNull(content);
    return new State(
        name,
        version,
        writer,
        layout + 1,
        new Content(
            old.size(),
            old.dataBytes(),
            old.storedBytes(),
            old.sha256(),
            manifest,
            old.modified(),
            old.expires()),
        firstReads);
  }

  public State with(FirstReads reads) {
    return new State(name, version, writer, layout, content, reads);
  }

  long fingerprint() {
    byte[] text =
        String.join(
                " ",
                name.key(),
                Long.toString(version),
                writer,
                Integer.toString(layout),
                content == null ? "" : content.manifest().toString(),
                Long.toString(firstReads.learned()),
                firstReads.blocks().toString())
            .getBytes(UTF_8);
    return Hash.of(text, 0, text.length).first();
  }
}
