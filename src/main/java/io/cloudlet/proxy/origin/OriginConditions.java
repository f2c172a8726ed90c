package io.cloudlet.delivery.origin;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.freshness.ByteRanges;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.Part;
import io.cloudlet.freshness.RedirectTarget;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Span;
import io.cloudlet.freshness.Validators;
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
    Fields extra, Fields validators, @Nullable ReplyHead held, boolean keepsCoding) {
  public static final OriginConditions NONE =
      new OriginConditions(Fields.NONE, Fields.NONE, null, false);

  /** The client's own ranges, conditions and codings. */
  public static OriginConditions asSent(Ask ask) {
    Fields sent = ask.fields();
    return new OriginConditions(
        sent.only(Validators.CLIENT_CONDITIONS).replacing(sent.only(ByteRanges.FIELDS)),
        Fields.NONE,
        null,
        true);
  }

  /** Asks whether a held response is current. A 304 says that it is. */
  public static OriginConditions revalidating(ReplyHead held) {
    return new OriginConditions(Fields.NONE, Validators.conditionsFor(held), held, false);
  }

  /** For a HEAD. It gets a 304 only if redirects still lead to the held response. */
  public static OriginConditions knowing(@Nullable ReplyHead held) {
    return new OriginConditions(Fields.NONE, Fields.NONE, held, false);
  }

  /** Asks for more of a known body. Without a strong validator, it asks for all of it. */
  public static OriginConditions continuing(ReplyHead known, Span span) {
    Fields part = Part.conditions(known, span);
    return part.lines().isEmpty()
        ? NONE
        : new OriginConditions(
            part.only(List.of("range")), part.only(List.of("if-range")), known, false);
  }

  public OriginConditions with(Fields more) {
    return new OriginConditions(extra.replacing(more), validators, held, keepsCoding);
  }

  public OriginConditions keepingCoding() {
    return new OriginConditions(extra, validators, held, true);
  }

  /** The response that a 304 would confirm; null if bytes are wanted in any case. */
  public @Nullable ReplyHead toConfirm() {
    return validators.has("if-range") ? null : held;
  }

  Fields validatorsFor(@Nullable RedirectTarget target) {
    return held == null ? Fields.NONE : RedirectTarget.validatorsFor(target, held, validators);
  }
}
