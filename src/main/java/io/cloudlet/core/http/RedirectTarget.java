package io.cloudlet.core.http;

import static java.util.Objects.requireNonNullElse;

import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Identifies the final URL of the redirects that the cache followed. A validator is valid only for
 * the URL that issued it, so a stored head records its target in the internal header {@code
 * :target}.
 *
 * <p>A signed URL changes with each signature while its file stays the same, so the header holds
 * three digests of the URL. The more distinctive a response's {@code ETag}, the more of the query
 * is ignored when two targets are compared.
 *
 * @param unsigned the digest of the URL without its signature parameters
 * @param tokenless the digest also without token parameters, which usually only authorize a file
 *     but could select one
 * @param path the digest of the URL without its query
 */
public record RedirectTarget(String unsigned, String tokenless, String path) {
  static final String HEADER = ":target";
  private static final String DIRECT = "direct";
  private static final int DIGEST_CHARS = 20;
  private static final int SUFFIX_CHARS = 8;
  // A tag of this length, with its quotes, is unlikely to be a mere version counter.
  private static final int MIN_DISTINCT_TAG_CHARS = 9;
  private static final Pattern SIGNATURE =
      Pattern.compile(
          "(?i)x-amz-.*|x-goog-.*|.*signature|sig|exp|expires?|expiry|policy|key-pair-id|keyname"
              + "|awsaccesskeyid|googleaccessid|hmac|hdnts|hdnea");
  private static final Pattern BESIDE_AZURE_SIGNATURE =
      Pattern.compile("s[eprtv]|spr|sk[estv]|skoid|sktid");
  private static final Pattern TOKEN =
      Pattern.compile("(?i).*(token|auth|sign|expir|nonce).*|jwt|md5|verify|e|s|st|t|ts");
  private static final Pattern CONTENT_DIGEST =
      Pattern.compile("(?i)\"(sha\\d+[:-])?[0-9a-f]{32,}(-\\d+)?\"");
  private static final Pattern TAG = Pattern.compile("(W/)?\".*\"");

  /** Digests a URL, which must be absolute and have a normalized scheme, host and port. */
  public static RedirectTarget of(String url) {
    String[] parts = url.split("\\?", 2);
    List<String> query = parts.length == 1 ? List.of() : List.of(parts[1].split("&", -1));
    List<String> unsigned = without(SIGNATURE, query);
    if (query.stream().anyMatch(parameter -> parameter.startsWith("sig="))) {
      unsigned = without(BESIDE_AZURE_SIGNATURE, unsigned);
    }
    return new RedirectTarget(
        digestOf(parts[0], unsigned),
        digestOf(parts[0], without(TOKEN, unsigned)),
        digestOf(parts[0], List.of()));
  }

  private static List<String> without(Pattern name, List<String> query) {
    return query.stream().filter(pair -> !name.matcher(pair.split("=", 2)[0]).matches()).toList();
  }

  private static String digestOf(String path, List<String> query) {
    return Variants.digestOf(path + "?" + String.join("&", query)).substring(0, DIGEST_CHARS);
  }

  /** Returns the target recorded in the head, or null if it records no redirect. */
  public static @Nullable RedirectTarget in(ResponseHead head) {
    String[] digests = requireNonNullElse(head.headers().get(HEADER), DIRECT).split(" ", -1);
    return digests.length == 3 ? new RedirectTarget(digests[0], digests[1], digests[2]) : null;
  }

  /** Records the target in the head. A null target means the route's own URL. */
  public static ResponseHead recordIn(ResponseHead head, @Nullable RedirectTarget target) {
    String value =
        target == null ? DIRECT : String.join(" ", target.unsigned, target.tokenless, target.path);
    return head.withHeaders(head.headers().replacing(Headers.of(HEADER, value)));
  }

  /**
   * Whether release 0.1.0 stored or last revalidated the head. Such a head may have come through a
   * redirect without recording it.
   */
  public static boolean isUnknownIn(ResponseHead head) {
    return !head.headers().has(HEADER)
        || (in(head) != null && !head.headers().has(Verification.HEADER));
  }

  /**
   * Returns a string that tells apart responses with equal validators from different targets. It is
   * empty if there was no redirect.
   */
  public static String identityOf(ResponseHead head) {
    RedirectTarget target = in(head);
    return target == null ? "" : target.identityGiven(head);
  }

  private String identityGiven(ResponseHead head) {
    String tag = requireNonNullElse(head.headers().get("etag"), "");
    return CONTENT_DIGEST.matcher(tag).matches()
        ? path
        : tag.startsWith("\"") ? tokenless : unsigned;
  }

  /** Whether a response comes from the same URL as the cached one. */
  public static boolean isSame(ResponseHead response, ResponseHead held) {
    RedirectTarget target = in(response);
    return identityOf(held).equals(target == null ? "" : target.identityGiven(held));
  }

  /**
   * Returns those validators of a cached response that may be sent to a target. A null target means
   * the route's own URL.
   */
  public static Headers validatorsFor(
      @Nullable RedirectTarget target, ResponseHead held, Headers validators) {
    RedirectTarget heldTarget = in(held);
    if (target == null) {
      return heldTarget == null ? validators : Headers.NONE;
    }
    if (heldTarget != null && heldTarget.unsigned.equals(target.unsigned)) {
      return validators;
    }
    // Any older file passes If-Modified-Since, so only the ETag is sent if the URL may differ.
    String tag = requireNonNullElse(held.headers().get("etag"), "");
    boolean tagDecides =
        held.headers().has(HEADER)
            ? target.identityGiven(held).equals(identityOf(held))
            : tag.startsWith("\"") && tag.length() >= MIN_DISTINCT_TAG_CHARS;
    return tagDecides ? validators.without(List.of("if-modified-since")) : Headers.NONE;
  }

  /** Whether the cached response came from this URL, ignoring the signature. */
  public boolean isSourceOf(ResponseHead held) {
    RedirectTarget heldTarget = in(held);
    return heldTarget != null && heldTarget.unsigned.equals(unsigned);
  }

  /**
   * Returns the ETag that clients see. Clients use one URL for all targets, so a suffix tells the
   * targets apart. A tag that is a content digest needs none.
   */
  String tagForClients(String tag) {
    if (CONTENT_DIGEST.matcher(tag).matches()) {
      return tag;
    }
    return TAG.matcher(tag).matches()
        ? tag.substring(0, tag.length() - 1) + suffix() + "\""
        : tag + suffix();
  }

  private String suffix() {
    return "@" + tokenless.substring(0, SUFFIX_CHARS);
  }

  /**
   * Rewrites a client's conditional headers for this target. It removes the suffix from this
   * target's ETags, and drops the cache validators that belong to other targets.
   */
  public Headers withOwnConditions(Headers request) {
    Headers headers = request.without(Validators.CLIENT_CONDITIONS);
    for (String tag : request.members("if-none-match")) {
      if (isOwn(tag) || tag.equals("*")) {
        headers = headers.appending("If-None-Match", tag.replace(suffix(), ""));
      }
    }
    String range = request.get("if-range");
    if (range != null && range.endsWith("\"") && !isOwn(range)) {
      headers = headers.without(ByteRanges.HEADER_NAMES);
    }
    for (String name : List.of("If-Range", "If-Match")) {
      String value = headers.get(name);
      headers =
          value == null
              ? headers
              : headers.replacing(Headers.of(name, value.replace(suffix(), "")));
    }
    return headers;
  }

  private boolean isOwn(String tag) {
    return tag.contains(suffix()) || CONTENT_DIGEST.matcher(tag).matches();
  }
}
