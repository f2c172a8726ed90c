package io.cloudlet.core.http;

import static java.util.Objects.requireNonNullElse;

import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The URL at the end of followed redirects. A validator belongs to the URL that gave it, so a
 * stored head names its target in a note.
 *
 * <p>A signed URL changes with each signature, but its file does not. So the note has three digests
 * of the URL. The better a response's {@code ETag}, the more of the query is left out when two
 * targets are compared.
 *
 * @param unsigned of the URL without the parameters that only sign it
 * @param tokenless also without tokens, which usually sign a file but could select one
 * @param path without any query
 */
public record RedirectTarget(String unsigned, String tokenless, String path) {
  static final String NOTE = ":target";
  private static final String DIRECT = "direct";
  private static final int DIGEST_CHARS = 20;
  private static final int SUFFIX_CHARS = 8;
  // Longer than a version counter in its quotes.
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

  /** {@code url} is absolute, with its scheme, host and port in one spelling. */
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

  /** Null unless the response came through a redirect, and says so. */
  public static @Nullable RedirectTarget in(ResponseHead head) {
    String[] digests = requireNonNullElse(head.headers().get(NOTE), DIRECT).split(" ", -1);
    return digests.length == 3 ? new RedirectTarget(digests[0], digests[1], digests[2]) : null;
  }

  /** Notes on a head where it came from. A null target is the route's own URL. */
  public static ResponseHead note(ResponseHead head, @Nullable RedirectTarget target) {
    String note =
        target == null ? DIRECT : String.join(" ", target.unsigned, target.tokenless, target.path);
    return head.withHeaders(head.headers().replacing(Headers.of(NOTE, note)));
  }

  /** Whether release 0.1.0 stored or last confirmed the head, which then may hide a redirect. */
  public static boolean isUnknownIn(ResponseHead head) {
    return !head.headers().has(NOTE)
        || (in(head) != null && !head.headers().has(Verification.NOTE));
  }

  /** Equal for two responses with equal validators only if they are of one URL. Empty if direct. */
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

  /** Whether a response is from the URL that gave the held one. */
  public static boolean isSame(ResponseHead response, ResponseHead held) {
    RedirectTarget target = in(response);
    return identityOf(held).equals(target == null ? "" : target.identityGiven(held));
  }

  /**
   * Those of a held response's validators that may go to a URL. A null target is the route's own
   * URL.
   */
  public static Headers validatorsFor(
      @Nullable RedirectTarget target, ResponseHead held, Headers validators) {
    RedirectTarget giver = in(held);
    if (target == null) {
      return giver == null ? validators : Headers.NONE;
    }
    if (giver != null && giver.unsigned.equals(target.unsigned)) {
      return validators;
    }
    // Any older file passes a test by date, so where the URL is in doubt only the tag goes.
    String tag = requireNonNullElse(held.headers().get("etag"), "");
    boolean tagDecides =
        held.headers().has(NOTE)
            ? target.identityGiven(held).equals(identityOf(held))
            : tag.startsWith("\"") && tag.length() >= MIN_DISTINCT_TAG_CHARS;
    return tagDecides ? validators.without(List.of("if-modified-since")) : Headers.NONE;
  }

  /** Whether the held response is from this very URL, whatever its signature. */
  public boolean gave(ResponseHead held) {
    RedirectTarget giver = in(held);
    return giver != null && giver.unsigned.equals(unsigned);
  }

  /** The tag that clients see. They know one URL for all targets, so it tells those apart. */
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

  /** A client's request, with its conditions as this target can judge them. */
  public Headers withOwnConditions(Headers request) {
    Headers headers = request.without(Validators.CLIENT_CONDITIONS);
    for (String tag : request.members("if-none-match")) {
      if (isOwn(tag) || tag.equals("*")) {
        headers = headers.appending("If-None-Match", tag.replace(suffix(), ""));
      }
    }
    String range = request.get("if-range");
    if (range != null && range.endsWith("\"") && !isOwn(range)) {
      headers = headers.without(ByteRanges.FIELDS);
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
