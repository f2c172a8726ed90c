package io.cloudlet.proxy.message;

import io.netty.handler.codec.http.HttpResponseStatus;
import io.vertx.core.json.JsonObject;
import java.util.concurrent.CompletionException;
import org.jboss.logging.Logger;

/**
 * An error response that the cache generates, thrown as an exception without a stack trace. Its
 * message is shown to the client.
 */
public class Problem extends RuntimeException {
  public static final String MEDIA_TYPE = "application/problem+json";

  /** The {@code WWW-Authenticate} value of a 401. */
  public static final String CHALLENGE = "Bearer realm=\"cloudlet\"";

  private static final long serialVersionUID = 1;
  private final int status;

  public Problem(int status, String detail) {
    super(detail, null, false, false);
    this.status = status;
  }

  public static Problem notCached() {
    return new Problem(
        504, "The request says only-if-cached, and the site has no copy that it accepts.");
  }

  /** Returns the cause of a {@link CompletionException}, or any other failure as it is. */
  public static Throwable unwrapped(Throwable failure) {
    return failure instanceof CompletionException && failure.getCause() != null
        ? failure.getCause()
        : failure;
  }

  /** Returns the failure if it is a problem. Any other failure is logged, and becomes a 500. */
  public static Problem of(Throwable cause) {
    Throwable bare = unwrapped(cause);
    if (bare instanceof Problem known) {
      return known;
    }
    Logger.getLogger(Problem.class).error("A request failed unexpectedly", bare);
    return new Problem(500, "The cache failed; its log has the cause.");
  }

  public int status() {
    return status;
  }

  /** The RFC 9457 document. */
  public String toJson() {
    return new JsonObject()
        .put("type", "about:blank")
        .put("title", HttpResponseStatus.valueOf(status).reasonPhrase())
        .put("status", status)
        .put("detail", getMessage())
        .encode();
  }
}
