package io.cloudlet.core.purge;

import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The form in which a {@link PurgeLog} is stored. The components of its lines are JSON fields. */
public final class StoredPurges {
  private StoredPurges() {}

  /**
   * The log's state apart from its live records.
   *
   * @param memory changes when the node loses records; null means that it equals {@code id}
   */
  public record Snapshot(
      String id,
      long stamp,
      long retiredThrough,
      VersionVector known,
      Map<String, Long> retired,
      @Nullable String memory) {}

  /**
   * A record with this node's stamp and time. A repeat has the same cause as an earlier record, and
   * has no effect.
   */
  public record AppliedRecord(PurgeRecord mark, long stamp, long at, boolean repeat) {}

  /** One line of the journal. Exactly one of its two components is set. */
  public record JournalLine(@Nullable Snapshot base, @Nullable AppliedRecord applied) {
    public long stamp() {
      return base != null ? base.stamp() : applied != null ? applied.stamp() : 0;
    }
  }

  /**
   * What the journal held when the node started.
   *
   * @param incomplete whether lines that had reached the disk are missing
   * @param lastStamp the highest stamp that is known to have been written
   */
  public record History(List<JournalLine> lines, boolean incomplete, long lastStamp) {}

  /** The callbacks that persist the log. None may block. */
  public record Storage(
      Consumer<JournalLine> append,
      Consumer<List<JournalLine>> rewrite,
      Consumer<List<PurgeRecord>> archive) {}
}
