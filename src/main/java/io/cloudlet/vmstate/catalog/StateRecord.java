package io.cloudlet.vmstate.catalog;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.cloudlet.vmstate.chunk.Sha256;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The catalog's entry for one state name: its current version, or its deletion.
 *
 * @param version the time of the write in epoch milliseconds, or the previous record's version plus
 *     one if that is greater
 * @param writer identifies the write and the earlier ones that it replaces, as a {@link
 *     WriteHistory}
 * @param layout counts how often the same bytes have been repacked
 * @param content null once the state is deleted
 */
public record StateRecord(
    StateName name,
    long version,
    String writer,
    int layout,
    @Nullable StateVersion content,
    FirstReads firstReads) {
  // First reads rank last. A node that was away may have recorded some on an old layout, and that
  // must not bring back a manifest whose packs have been collected.
  static final Comparator<StateRecord> NEWER_LAST =
      Comparator.comparingLong(StateRecord::version)
          .thenComparing(StateRecord::writer)
          .thenComparingInt(StateRecord::layout)
          .thenComparing(state -> String.valueOf(state.content()))
          .thenComparingLong(state -> state.firstReads().learned())
          .thenComparingInt(state -> state.firstReads().blocks().hashCode());

  /** The numbers of the mebibytes that the latest start read first, in that order. */
  public record FirstReads(long learned, List<Integer> blocks) {
    public static final FirstReads NONE = new FirstReads(0, List.of());
  }

  /**
   * Whether a record of this site that ranks below this one may be dropped. A write of release
   * 0.1.0 does not say what it replaced, so it replaces all below it.
   */
  boolean supersedes(StateRecord loser) {
    WriteHistory history = WriteHistory.of(this);
    return !history.isRecorded()
        || history.includes(WriteHistory.of(loser).own())
        || (content != null
            && loser.content != null
            && content.sha256().equals(loser.content.sha256())
            && content.expires() == 0);
  }

  /** Whether this record is known to hold or to have replaced the bytes of another site's. */
  public boolean descendsFrom(StateRecord other) {
    return WriteHistory.of(this).includes(WriteHistory.of(other).source());
  }

  /** Returns the same write under its conflict name. Every node computes the same record. */
  public StateRecord conflictCopy() {
    return new StateRecord(name.forConflict(writer), version, writer, layout, content, firstReads);
  }

  /**
   * Returns the deletion that ends this state's ttl. Every node computes the same record, and any
   * later write outranks it.
   */
  public StateRecord expired() {
    return new StateRecord(name, version, writer, Integer.MAX_VALUE, null, FirstReads.NONE);
  }

  public StateRecord repacked(Sha256 manifest) {
    StateVersion old = requireNonNull(content);
    return new StateRecord(
        name,
        version,
        writer,
        layout + 1,
        new StateVersion(
            old.size(),
            old.dataBytes(),
            old.storedBytes(),
            old.sha256(),
            manifest,
            old.modified(),
            old.expires()),
        firstReads);
  }

  public StateRecord with(FirstReads reads) {
    return new StateRecord(name, version, writer, layout, content, reads);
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
    return Sha256.of(text, 0, text.length).first();
  }
}
