package io.cloudlet.proxy.message;

import io.netty.channel.ConnectTimeoutException;
import io.vertx.core.http.ConnectionPoolTooBusyException;
import io.vertx.core.http.HttpClosedException;
import java.io.IOException;
import java.net.ConnectException;
import java.net.NoRouteToHostException;
import java.net.UnknownHostException;
import java.util.concurrent.TimeoutException;
import javax.net.ssl.SSLException;

/** The origin failed. Unlike a failed disk or peer, this leaves no other source to try. */
public final class OriginFailure extends Problem {
  private static final long serialVersionUID = 1;

  public OriginFailure(String detail) {
    this(502, detail);
  }

  private OriginFailure(int status, String detail) {
    super(status, detail);
  }

  public static OriginFailure ofStatus(int status) {
    return new OriginFailure("The origin answered with the status " + status + ".");
  }

  public static OriginFailure tooManyWaiting() {
    return new OriginFailure(503, "Too many requests are waiting for the origin.");
  }

  /** The same failure, with a further sentence for the client. */
  public OriginFailure adding(String advice) {
    return new OriginFailure(status(), getMessage() + " " + advice);
  }

  /** Describes a failure for the client, without revealing the origin's address. */
  public static OriginFailure of(Throwable cause) {
    if (cause instanceof OriginFailure known) {
      return known;
    }
    if (cause instanceof UnreachableException explained) {
      return new OriginFailure(explained.status(), String.valueOf(explained.getMessage()));
    }
    if (cause instanceof TimeoutException || cause instanceof ConnectTimeoutException) {
      return new OriginFailure(504, "The origin did not answer in time.");
    }
    if (cause instanceof ConnectionPoolTooBusyException) {
      return tooManyWaiting();
    }
    if (cause instanceof UnknownHostException) {
      return new OriginFailure("The origin's name does not resolve.");
    }
    if (cause instanceof ConnectException || cause instanceof NoRouteToHostException) {
      return new OriginFailure("The origin cannot be reached.");
    }
    if (cause instanceof SSLException) {
      return new OriginFailure("TLS with the origin failed; its certificate may not be trusted.");
    }
    return new OriginFailure(
        cause instanceof HttpClosedException || cause instanceof IOException
            ? "The origin broke off its reply."
            : "The origin's reply is not valid HTTP.");
  }
}
