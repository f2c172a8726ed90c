package io.cloudlet.vmstate.chunk;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;

/**
 * Maps a state's bytes to extents of packs. A root lists segments, and each segment lists extents.
 * The root and the segments are stored as packs themselves. The constructor reads the root, and
 * segments are read when needed, so calls may block.
 */
public final class Manifest {
  public static final int MAX_EXTENTS = 8192;
  public static final int MAX_SEGMENTS = 16_384;
  private static final int ROOT_MAGIC = 0x434C_5201;
  private static final int SEGMENT_MAGIC = 0x434C_5301;
  private static final int ZEROS = -1;
  private static final long MAX_SEGMENT_LENGTH = (long) MAX_EXTENTS * Integer.MAX_VALUE;

  /** A range of the state, and the pack that lists its extents. */
  public record Segment(Sha256 pack, long length) {}

  private final Sha256 root;
  private final PackSource packs;
  private final List<Segment> segments;

  public Manifest(Sha256 root, PackSource packs) {
    this.root = root;
    this.packs = packs;
    segments =
        MalformedDataException.parsing(
            ByteBuffer.wrap(packs.get(root).data()),
            in -> {
              MalformedDataException.require(
                  in.getInt() == ROOT_MAGIC, "it is no manifest of version 1");
              return Stream.generate(() -> new Segment(Sha256.read(in), in.getLong()))
                  .limit(MalformedDataException.count(in, MAX_SEGMENTS))
                  .toList();
            });
    MalformedDataException.require(
        segments.stream()
            .allMatch(segment -> segment.length() >= 0 && segment.length() <= MAX_SEGMENT_LENGTH),
        "a segment's length is out of range");
  }

  public static Pack rootOf(List<Segment> segments) {
    ByteBuffer out =
        ByteBuffer.allocate(8 + segments.size() * (Sha256.BYTES + Long.BYTES))
            .putInt(ROOT_MAGIC)
            .putInt(segments.size());
    segments.forEach(segment -> segment.pack().writeTo(out).putLong(segment.length()));
    return Pack.ofBytes(out.array());
  }

  public static Pack segmentOf(List<Extent> extents) {
    Map<Sha256, Integer> numbers = new LinkedHashMap<>();
    ByteBuffer rows = ByteBuffer.allocate(extents.size() * 3 * Integer.BYTES);
    for (Extent extent : extents) {
      rows.putInt(
              extent.pack() == null
                  ? ZEROS
                  : numbers.computeIfAbsent(extent.pack(), any -> numbers.size()))
          .putInt(extent.offset())
          .putInt(extent.length());
    }
    ByteBuffer out =
        ByteBuffer.allocate(12 + numbers.size() * Sha256.BYTES + rows.capacity())
            .putInt(SEGMENT_MAGIC)
            .putInt(numbers.size());
    numbers.keySet().forEach(pack -> pack.writeTo(out));
    return Pack.ofBytes(out.putInt(extents.size()).put(rows.array()).array());
  }

  // A walk skips segments by their stated length, so a wrong one would shift every later byte.
  private List<Extent> extentsOf(Segment segment) {
    List<Extent> extents = readExtents(segment);
    MalformedDataException.require(
        extents.stream().mapToLong(Extent::length).sum() == segment.length(),
        "a segment's extents do not add up to its length");
    return extents;
  }

  private List<Extent> readExtents(Segment segment) {
    return MalformedDataException.parsing(
        ByteBuffer.wrap(packs.get(segment.pack()).data()),
        in -> {
          MalformedDataException.require(
              in.getInt() == SEGMENT_MAGIC, "it is no segment of version 1");
          List<Sha256> named =
              Stream.generate(() -> Sha256.read(in))
                  .limit(MalformedDataException.count(in, MAX_EXTENTS))
                  .toList();
          return Stream.generate(
                  () -> {
                    int number = in.getInt();
                    MalformedDataException.require(
                        number >= ZEROS && number < named.size(), "an extent names no pack");
                    return new Extent(
                        number == ZEROS ? null : named.get(number),
                        MalformedDataException.count(in, Pack.MAX_DATA),
                        MalformedDataException.count(in, Integer.MAX_VALUE));
                  })
              .limit(MalformedDataException.count(in, MAX_EXTENTS))
              .toList();
        });
  }

  public PackSource packs() {
    return packs;
  }

  public long length() {
    return segments.stream().mapToLong(Segment::length).sum();
  }

  /** The packs that hold the manifest itself. */
  public List<Sha256> ownPacks() {
    return Stream.concat(Stream.of(root), segments.stream().map(Segment::pack)).toList();
  }

  public void forEach(Consumer<Extent> visitor) {
    segments.forEach(segment -> extentsOf(segment).forEach(visitor));
  }

  public Walk walk(long from, long to) {
    return new Walk(from, to);
  }

  /** Iterates over the extents of a byte range. Only one thread may use it. */
  public final class Walk {
    private final long to;
    private final Iterator<Segment> ahead = segments.iterator();
    private Iterator<Extent> extents = Collections.emptyIterator();
    private Extent current = new Extent(null, 0, 0);
    private long currentEnd;
    private long position;

    private Walk(long from, long to) {
      this.to = to;
      position = from;
    }

    public long position() {
      return position;
    }

    public boolean hasNext() {
      return position < to;
    }

    /** Returns the next extent, cut to {@code maxBytes} and to the end of the range. */
    public Extent next(int maxBytes) {
      while (currentEnd <= position) {
        if (extents.hasNext()) {
          current = extents.next();
          currentEnd += current.length();
        } else {
          MalformedDataException.require(ahead.hasNext(), "the manifest is shorter than the state");
          Segment segment = ahead.next();
          if (currentEnd + segment.length() <= position) {
            currentEnd += segment.length();
          } else {
            extents = extentsOf(segment).iterator();
          }
        }
      }
      int left = (int) (currentEnd - position);
      Extent next =
          current.cut(
              current.length() - left, (int) Math.min(Math.min(left, maxBytes), to - position));
      position += next.length();
      return next;
    }

    /**
     * Returns the extents of the next {@code bytes} bytes, or of the rest of the range if that is
     * less.
     */
    public List<Extent> take(int bytes) {
      List<Extent> taken = new ArrayList<>();
      for (int left = bytes; left > 0 && hasNext(); left -= taken.get(taken.size() - 1).length()) {
        taken.add(next(left));
      }
      return taken;
    }
  }
}
