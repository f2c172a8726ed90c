package io.cloudlet.core.http;

import org.jspecify.annotations.Nullable;

/**
 * Stands for a large object whose body is kept in slices.
 *
 * <p>An outline is stored, shared, revalidated and invalidated like any reply; it just has a note
 * in place of a body. Each slice is an object of its own, named by the version, so it never changes
 * and never goes stale, and no mix of versions can be asked for.
 *
 * @param version alike on every node that sees the same validators
 */
public record SliceManifest(String version, long length) {
  public static final int SLICE_SIZE = 1024 * 1024;
  private static final String NOTE = ":slices";
  // No URL of the cache has this character.
  private static final char SLICE_MARK = '#';
  private static final Headers SLICE_FIELDS =
      Headers.of("Cache-Control", "max-age=" + CacheControl.MAX_SECONDS);

  /** Null if the reply has its own body. */
  public static @Nullable SliceManifest in(ResponseHead head) {
    String note = head.length() == 0 ? head.headers().get(NOTE) : null;
    if (note == null) {
      return null;
    }
    int space = note.indexOf(' ');
    return new SliceManifest(note.substring(0, space), Long.parseLong(note.substring(space + 1)));
  }

  /** Null unless the reply is large, and its origin offers ranges that can be tied to it. */
  public static @Nullable SliceManifest forSlicing(ResponseHead whole, String variant) {
    Headers headers = whole.headers();
    if (whole.length() <= SLICE_SIZE
        || Validators.strong(whole) == null
        || headers.members("accept-ranges").stream().noneMatch("bytes"::equalsIgnoreCase)) {
      return null;
    }
    String identity =
        String.join(
            "\n",
            Long.toString(whole.length()),
            headers.get("etag"),
            headers.get("last-modified"),
            headers.get("content-encoding"),
            variant + RedirectTarget.identityOf(whole));
    return new SliceManifest(Variants.digestOf(identity), whole.length());
  }

  /** The head to store. */
  public ResponseHead standingFor(ResponseHead whole) {
    return whole.with(Headers.of(NOTE, version + " " + length)).withLength(0);
  }

  /** The head that clients see, whether or not this one is an outline's. */
  public static ResponseHead wholeOf(ResponseHead head) {
    SliceManifest manifest = in(head);
    return manifest == null ? head : head.withLength(manifest.length);
  }

  public long slices() {
    return sliceAt(length - 1) + 1;
  }

  public static long sliceAt(long position) {
    return position / SLICE_SIZE;
  }

  /** The slice's span if the body is long enough. */
  public static ByteSpan fullSpanOf(long slice) {
    return new ByteSpan(slice * SLICE_SIZE, (slice + 1) * SLICE_SIZE);
  }

  public ByteSpan spanOf(long slice) {
    return new ByteSpan(slice * SLICE_SIZE, Math.min(length, (slice + 1) * SLICE_SIZE));
  }

  public String urlOf(String wholeUrl, long slice) {
    return wholeUrl + SLICE_MARK + version + "/" + slice;
  }

  public boolean hasSlice(String wholeUrl, String url) {
    return url.startsWith(wholeUrl) && url.startsWith(SLICE_MARK + version, wholeUrl.length());
  }

  /** A slice has the whole's tags, so that a purge by tag finds it. */
  public ResponseHead headOf(ResponseHead whole, long slice, long now) {
    return ResponseHead.of(
        200,
        whole.headers().only(CacheTags.FIELDS).replacing(SLICE_FIELDS),
        spanOf(slice).length(),
        now);
  }

  /** The URL of the object that a slice or a result is of; any other URL as it is. */
  public static String wholeUrlOf(String url) {
    int mark = url.indexOf(SLICE_MARK);
    return mark < 0 ? url : url.substring(0, mark);
  }

  public static boolean namesASlice(String url) {
    return url.indexOf(SLICE_MARK) >= 0 && !ComputedUrls.namedBy(url);
  }
}
