package io.cloudlet.freshness;

import static java.util.Objects.requireNonNullElse;

import java.util.Collections;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What the redirects on the way to a response allow. The response is stored under the URL that the
 * client asked for, so it serves only while they would be given again, and to whom. After that the
 * origin is asked for the redirect once more, and the body is kept if that leads to the same place.
 *
 * <p>The end of the redirects' lifetime goes into the note of {@link Verification}, which release
 * 0.1.0 obeys too.
 *
 * @param freshFor milliseconds from now
 * @param vary the request headers that chose the way
 */
public record RedirectTerms(
    Sharing sharing, long freshFor, boolean allowsStale, List<String> vary) {
  /** The terms before the first redirect. */
  public static final RedirectTerms UNLIMITED =
      new RedirectTerms(Sharing.PUBLIC, Long.MAX_VALUE, true, List.of());

  static final String NOTE = ":redirect";
  private static final String MAY_BE_STALE = " stale";
  private static final List<String> CREDENTIALS = List.of("authorization", "cookie");
  private static final List<String> LIFETIME_HEADERS =
      List.of("cache-control", "cdn-cache-control", "surrogate-control", "expires");

  /** Who may be led by a redirect that another client got, the widest first. */
  public enum Sharing {
    PUBLIC,
    /** Only requests without credentials. */
    ANONYMOUS,
    PRIVATE,
    NO_STORE
  }

  /** These terms, narrowed by one more redirect. */
  public RedirectTerms and(Fields request, ReplyHead redirect, TtlRule ttl, long now) {
    Fields fields = redirect.fields();
    CacheControl directives = CacheControl.ofReply(fields);
    List<String> names = Variants.isSelectable(fields) ? fields.members("vary") : List.of();
    Sharing own = sharingOf(request, fields, directives);
    boolean shared = own.compareTo(Sharing.PRIVATE) < 0;
    // An operator's lifetime counts for a redirect as for the response that it leads to.
    boolean ruled = ttl.override() != null || ttl.fallback() != null;
    long lifetime =
        Freshness.lifetime(ruled ? 200 : redirect.status(), ttl.applyTo(redirect, now).fields());
    return new RedirectTerms(
        Collections.max(List.of(sharing, own)),
        Math.min(freshFor, shared ? Math.max(0, lifetime - redirect.ageAt(now)) : 0),
        allowsStale && shared && directives.allowsStale(),
        Stream.concat(
                vary.stream(), names.stream().filter(name -> !Fields.isAmong(name, CREDENTIALS)))
            .toList());
  }

  private static Sharing sharingOf(Fields request, Fields redirect, CacheControl directives) {
    if (directives.noStore()) {
      return Sharing.NO_STORE;
    }
    if (directives.isPrivate() || redirect.has("set-cookie") || !Variants.isSelectable(redirect)) {
      return Sharing.PRIVATE;
    }
    if ((directives.has("public") || directives.has("s-maxage"))
        && redirect.members("vary").stream().noneMatch(name -> Fields.isAmong(name, CREDENTIALS))) {
      return Sharing.PUBLIC;
    }
    return RequestCredentials.arePresent(request) ? Sharing.PRIVATE : Sharing.ANONYMOUS;
  }

  /** The response at the end of the redirects, bound by these terms. */
  public ReplyHead applyTo(ReplyHead reply, long now) {
    Fields fields =
        reply.fields().replacing(Fields.of(NOTE, sharing + (allowsStale ? MAY_BE_STALE : "")));
    for (String name : vary) {
      fields = Variants.varyingOn(name, fields);
    }
    return Verification.capped(
        reply.withFields(fields), freshFor == 0 ? 0 : reply.ageAt(now) + freshFor);
  }

  private static @Nullable Sharing sharingIn(ReplyHead head) {
    String note = head.fields().get(NOTE);
    return note == null ? null : Sharing.valueOf(note.split(" ", 2)[0]);
  }

  /** Whether the request must get its own redirect, however fresh the stored one is. */
  static boolean needsOwnRedirect(Fields request, ReplyHead held) {
    Sharing sharing = sharingIn(held);
    return sharing != null && sharing != Sharing.PUBLIC && RequestCredentials.arePresent(request);
  }

  /** Whether the head serves only those whom the origin has just redirected to it. */
  public static boolean admitEachRequest(ReplyHead held) {
    return held.fields().has(NOTE) && Verification.longestLifetime(held.fields()) == 0;
  }

  /** Whether the head came through redirects that may stand in for an origin that fails. */
  static boolean allowStaleUseOf(ReplyHead held) {
    return requireNonNullElse(held.fields().get(NOTE), "").endsWith(MAY_BE_STALE);
  }

  /** The head with the lifetime that its target gave it. A direct one stays as it is. */
  public static ReplyHead removedFrom(ReplyHead held) {
    return held.fields().has(NOTE)
        ? Verification.uncapped(held.withFields(held.fields().without(List.of(NOTE))))
        : held;
  }

  /**
   * The head as clients get it. Their own caches, too, must not keep it for longer than the
   * redirects allow, nor share it more widely.
   */
  public static ReplyHead forClients(ReplyHead head) {
    Sharing sharing = sharingIn(head);
    RedirectTarget target = sharing == null ? null : RedirectTarget.in(head);
    if (sharing == null || target == null) {
      return head;
    }
    Fields fields = head.fields();
    String tag = fields.get("etag");
    if (tag != null) {
      fields = fields.replacing(Fields.of("ETag", target.tagForClients(tag)));
    }
    String directives = directivesFor(sharing, head);
    return head.withFields(
        directives == null
            ? fields
            : fields.without(LIFETIME_HEADERS).replacing(Fields.of("Cache-Control", directives)));
  }

  /** Null if the target's own are as strict. */
  private static @Nullable String directivesFor(Sharing sharing, ReplyHead head) {
    CacheControl own = CacheControl.of(head.fields());
    if (sharing == Sharing.NO_STORE || own.noStore()) {
      return "no-store";
    }
    long cap = Verification.longestLifetime(head.fields());
    if (cap > head.lifetime()) {
      return null;
    }
    long seconds = Math.min(cap, own.millis("max-age").orElse(cap)) / 1000;
    return (sharing == Sharing.PRIVATE || own.isPrivate() ? "private, " : "")
        + (own.has("no-transform") ? "no-transform, " : "")
        + (seconds == 0 || own.has("no-cache") ? "no-cache" : "max-age=" + seconds);
  }
}
