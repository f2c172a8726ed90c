package io.cloudlet.proxy.origin;

import io.cloudlet.core.http.ByteRanges;
import io.cloudlet.core.http.ByteSpan;
import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.RangeOutcome;
import io.cloudlet.core.http.RedirectTarget;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.Validators;
import io.cloudlet.proxy.message.CacheRequest;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The ranges and conditions that the cache sends in place of the client's, on a request whose
 * response may be shared.
 *
 * @param extra a range, or client headers that are forwarded
 * @param validators those of the cached response; they go only to the URL that issued them
 * @param held the cached response, if any
 * @param keepsCoding whether {@code Accept-Encoding} is forwarded as the client sent it
 */
public record OriginConditions(
    Headers extra, Headers validators, @Nullable ResponseHead held, boolean keepsCoding) {
  public static final OriginConditions NONE =
      new OriginConditions(Headers.NONE, Headers.NONE, null, false);

  /** Forwards the client's own ranges, conditions and {@code Accept-Encoding}. */
  public static OriginConditions asSent(CacheRequest request) {
    Headers sent = request.headers();
    return new OriginConditions(
        sent.only(Validators.CLIENT_CONDITIONS).replacing(sent.only(ByteRanges.HEADER_NAMES)),
        Headers.NONE,
        null,
        true);
  }

  /** Revalidates a cached response. */
  public static OriginConditions revalidating(ResponseHead held) {
    return new OriginConditions(Headers.NONE, Validators.conditionsFor(held), held, false);
  }

  /**
   * Sends no validators, for a HEAD. The result is a 304 only if redirects still lead to the cached
   * response.
   */
  public static OriginConditions knowing(@Nullable ResponseHead held) {
    return new OriginConditions(Headers.NONE, Headers.NONE, held, false);
  }

  /** Requests a span of a known body. Without a strong validator, it requests the whole body. */
  public static OriginConditions continuing(ResponseHead known, ByteSpan span) {
    Headers part = RangeOutcome.conditions(known, span);
    return part.lines().isEmpty()
        ? NONE
        : new OriginConditions(
            part.only(List.of("range")), part.only(List.of("if-range")), known, false);
  }

  public OriginConditions with(Headers more) {
    return new OriginConditions(extra.replacing(more), validators, held, keepsCoding);
  }

  public OriginConditions keepingCoding() {
    return new OriginConditions(extra, validators, held, true);
  }

  /** Returns the response that a 304 would confirm, or null if a body is needed in any case. */
  public @Nullable ResponseHead toConfirm() {
    return validators.has("if-range") || (extra.has("range") && validators.lines().isEmpty())
        ? null
        : held;
  }

  Headers validatorsFor(@Nullable RedirectTarget target) {
    return held == null ? Headers.NONE : RedirectTarget.validatorsFor(target, held, validators);
  }
}
