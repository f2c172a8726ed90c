package io.cloudlet.delivery.computed;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.origin.Route;
import io.cloudlet.freshness.CacheControl;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.Results;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import java.util.List;

/** Decides whether a request's result is cached, and under which key. */
public final class Computations {
  /** A larger body goes to the origin uncached. */
  public static final int LARGEST_BODY = 64 * 1024;

  private static final List<String> CONDITIONS =
      List.of("if-match", "if-none-match", "if-modified-since", "if-unmodified-since");
  // These may sign the body, or say that it is not plain text.
  private static final List<String> OF_THE_EXACT_BYTES =
      List.of(
          "authorization",
          "content-digest",
          "content-encoding",
          "content-md5",
          "digest",
          "repr-digest",
          "signature");

  private Computations() {}

  public static boolean isCached(Route route, HttpMethod method, Ask ask) {
    return route.settings().cacheMethods().contains(method.name())
        && !ask.hasConnectionLogin()
        && ask.fields().only(CONDITIONS).lines().isEmpty();
  }

  /**
   * The origin gets the body that the key is made of, so no spelling can plant another's result.
   */
  public static Ask askFor(Ask ask, HttpMethod method, byte[] sent) {
    Fields fields = ask.fields();
    String sentType = requireNonNullElse(fields.get("content-type"), "");
    String type = ask.isSigned() ? sentType : NormalBody.typeOf(sentType);
    boolean exact =
        ask.isSigned()
            || !fields.only(OF_THE_EXACT_BYTES).lines().isEmpty()
            || CacheControl.of(fields).has("no-transform");
    byte[] body = exact ? sent : NormalBody.of(type, sent);
    String described =
        String.join("\n", type, fields.get("content-encoding"), fields.get("content-language"));
    return ask.with(type.isEmpty() ? fields : fields.replacing(Fields.of("Content-Type", type)))
        .forResult(
            Results.urlOf(ask.url(), method.name(), described, body),
            new Ask.Computation(method, Buffer.buffer(body)));
  }
}
