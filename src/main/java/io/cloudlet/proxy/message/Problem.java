package io.cloudlet.proxy.message;

import io.netty.handler.codec.http.HttpResponseStatus;
import io.vertx.core.json.JsonObject;
import java.util.concurrent.CompletionException;
import org.jboss.logging.Logger;

/** A request cannot be answered. The message is fit for the client to read. */
public class Problem extends RuntimeException {
  public static final String MEDIA_TYPE = "application/problem+json";

  /** What a 401 asks for. */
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

  /** What a future failed with, without the wrapper that its later stages add. */
  public static Throwable unwrapped(Throwable failure) {
    return failure instanceof CompletionException && failure.getCause() != null
        ? failure.getCause()
        : failure;
  }

  /** Any other failure is logged, and becomes a 500. */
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
