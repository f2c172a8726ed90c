package io.cloudlet.vmstate.upload;

import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.chunk.Extent;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.Pack;
import io.cloudlet.vmstate.chunk.Sha256;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Joins a state's pieces into extents, and stores them a segment at a time. */
public final class ManifestWriter {
  // Segments end at fixed marks, so that two versions of an image share those that are unchanged.
  private static final long MARK = 64 << 20;
  private static final int MAX_ZEROS = 1 << 30;

  private record Run(PackWriter.@Nullable Ref pack, int offset, int length) {
    boolean continuesIn(Run next) {
      return pack == null
          ? next.pack == null && length <= MAX_ZEROS - next.length
          : pack.isLike(next.pack) && offset + length == next.offset;
    }
  }

  private final PackWriter packer;
  private final List<Run> runs = new ArrayList<>();
  private final List<Manifest.Segment> segments = new ArrayList<>();
  private long start;
  private long position;

  public ManifestWriter(PackWriter packer) {
    this.packer = packer;
  }

  /** Without a pack, zeros. */
  public void add(PackWriter.@Nullable Ref pack, int offset, int length) {
    Run next = new Run(pack, offset, length);
    if (pack != null && position / MARK > start / MARK) {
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
    packer.seal();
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
    packer.keep(segment);
    segments.add(new Manifest.Segment(segment.id(), position - start));
    start = position;
    runs.clear();
  }

  /** Returns the root, which can be read once the packer has finished. */
  public Sha256 finish() {
    endSegment();
    Pack root = Manifest.rootOf(segments);
    packer.keep(root);
    return root.id();
  }
}
