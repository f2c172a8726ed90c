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
 * What a GET whose response may be shared has in place of its client's ranges and conditions.
 *
 * @param extra a range, or headers of the client's that go on
 * @param validators of the held response; they go only to the URL that gave them
 * @param keepsCoding whether {@code Accept-Encoding} goes as the client sent it
 */
public record OriginConditions(
    Headers extra, Headers validators, @Nullable ResponseHead held, boolean keepsCoding) {
  public static final OriginConditions NONE =
      new OriginConditions(Headers.NONE, Headers.NONE, null, false);

  /** The client's own ranges, conditions and codings. */
  public static OriginConditions asSent(CacheRequest request) {
    Headers sent = request.headers();
    return new OriginConditions(
        sent.only(Validators.CLIENT_CONDITIONS).replacing(sent.only(ByteRanges.FIELDS)),
        Headers.NONE,
        null,
        true);
  }

  /** Asks whether a held response is current. A 304 says that it is. */
  public static OriginConditions revalidating(ResponseHead held) {
    return new OriginConditions(Headers.NONE, Validators.conditionsFor(held), held, false);
  }

  /** For a HEAD. It gets a 304 only if redirects still lead to the held response. */
  public static OriginConditions knowing(@Nullable ResponseHead held) {
    return new OriginConditions(Headers.NONE, Headers.NONE, held, false);
  }

  /** Asks for more of a known body. Without a strong validator, it asks for all of it. */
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

  /** The response that a 304 would confirm; null if bytes are wanted in any case. */
  public @Nullable ResponseHead toConfirm() {
    return validators.has("if-range") ? null : held;
  }

  Headers validatorsFor(@Nullable RedirectTarget target) {
    return held == null ? Headers.NONE : RedirectTarget.validatorsFor(target, held, validators);
  }
}
