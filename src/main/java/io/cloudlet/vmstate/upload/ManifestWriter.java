package io.cloudlet.vmstate.upload;

import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.chunk.Extent;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.Pack;
import io.cloudlet.vmstate.chunk.Sha256;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Builds a manifest. It merges adjacent chunks into extents, and stores them one segment at a time.
 * Only one thread may use it.
 */
public final class ManifestWriter {
  // Segments end at fixed offsets, so that two versions of an image share the unchanged ones.
  private static final long SEGMENT_SPAN = 64 << 20;
  private static final int MAX_ZEROS = 1 << 30;

  private record Run(PackWriter.@Nullable Ref pack, int offset, int length) {
    boolean continuesIn(Run next) {
      return pack == null
          ? next.pack == null && length <= MAX_ZEROS - next.length
          : pack.isLike(next.pack) && offset + length == next.offset;
    }
  }

  private final PackWriter packWriter;
  private final List<Run> runs = new ArrayList<>();
  private final List<Manifest.Segment> segments = new ArrayList<>();
  private long start;
  private long position;

  public ManifestWriter(PackWriter packWriter) {
    this.packWriter = packWriter;
  }

  /** Appends a range of a pack, or zeros if the pack is null. */
  public void add(PackWriter.@Nullable Ref pack, int offset, int length) {
    Run next = new Run(pack, offset, length);
    if (pack != null && position / SEGMENT_SPAN > start / SEGMENT_SPAN) {
      endSegment();
    }
    int last = runs.size() - 1;
    if (last >= 0 && runs.get(last).continuesIn(next)) {
      runs.set(last, new Run(pack, runs.get(last).offset(), runs.get(last).length() + length));
    } else {
      runs.add(next);
    }
    position += length;
    if (runs.size() == Manifest.MAX_EXTENTS) {
      endSegment();
    }
  }

  private void endSegment() {
    if (runs.isEmpty()) {
      return;
    }
    if (segments.size() == Manifest.MAX_SEGMENTS) {
      throw new Problem(413, "The state is cut into too many pieces.");
    }
    packWriter.seal();
    Pack segment =
        Manifest.segmentOf(
            runs.stream()
                .map(
                    run ->
                        new Extent(
                            run.pack() == null ? null : run.pack().id(),
                            run.offset(),
                            run.length()))
                .toList());
    packWriter.storeIfAbsent(segment);
    segments.add(new Manifest.Segment(segment.id(), position - start));
    start = position;
    runs.clear();
  }

  /** Returns the id of the root, which can be read once the pack writer has finished. */
  public Sha256 finish() {
    endSegment();
    Pack root = Manifest.rootOf(segments);
    packWriter.storeIfAbsent(root);
    return root.id();
  }
}
