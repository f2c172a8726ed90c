package io.cloudlet.proxy.origin;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.cloudlet.config.ParentProxy;
import io.cloudlet.core.http.Headers;
import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.message.UnreachableException;
import io.netty.channel.ConnectTimeoutException;
import io.netty.handler.proxy.ProxyConnectException;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.net.ProxyOptions;
import java.net.InetAddress;
import java.net.SocketException;
import java.net.UnknownHostException;
import java.time.Duration;
import java.util.Base64;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** What is said to a parent proxy, and what its failures mean. No message holds its credentials. */
final class ParentProxies {
  // Netty gives the status of a refused CONNECT only in its message.
  private static final Pattern CONNECT_STATUS = Pattern.compile(", status: (\\d{3})");
  private static final Pattern PROXY_ERROR = Pattern.compile(";\\s*error=");

  private ParentProxies() {}

  /** Returns the headers of a request in absolute form. Throws a {@link Problem} for a TRACE. */
  static Headers withCredentials(ParentProxy parent, HttpMethod method, Headers headers) {
    if (parent.user().isEmpty()) {
      return headers;
    }
    // The response would show the credentials to the client.
    if (method.name().equalsIgnoreCase("TRACE")) {
      throw new Problem(403, "TRACE is not sent through a parent proxy that has credentials.");
    }
    byte[] login = (parent.user() + ":" + parent.password()).getBytes(UTF_8);
    return headers.replacing(
        Headers.of("Proxy-Authorization", "Basic " + Base64.getEncoder().encodeToString(login)));
  }

  /** Returns the options for a CONNECT through this address of the parent. */
  static ProxyOptions optionsOf(ParentProxy parent, InetAddress address, Duration timeout) {
    ProxyOptions options =
        new ProxyOptions()
            .setHost(address.getHostAddress())
            .setPort(parent.port())
            .setConnectTimeout(timeout);
    return parent.user().isEmpty()
        ? options
        : options.setUsername(parent.user()).setPassword(parent.password());
  }

  /**
   * Whether the parent made this response itself. Such a page must neither be stored as the
   * origin's nor reach a client, since it may quote the request with its credentials.
   */
  static boolean isOwnError(int status, Headers headers) {
    String proxyStatus = headers.get("proxy-status");
    return status == 407
        || (status >= 400
            && (headers.has("x-squid-error")
                || (proxyStatus != null && PROXY_ERROR.matcher(proxyStatus).find())));
  }

  /** Describes an error status of the parent's own. */
  static Exception refusal(ParentProxy parent, int status) {
    if (status == 407) {
      return new UnreachableException(
          502,
          sentence(
              parent,
              parent.user().isEmpty()
                  ? "asks for credentials (407); give them in --parent-proxy"
                  : "does not accept the credentials (407)"));
    }
    return status >= 500
        ? new UnreachableException(
            502, sentence(parent, "cannot reach the origin (" + status + ")"))
        : new OriginFailure(sentence(parent, "refuses the request (" + status + ")"));
  }

  /** Describes a failure to connect to the parent, or through it. */
  static Throwable explained(ParentProxy parent, Throwable cause) {
    String message = String.valueOf(cause.getMessage());
    Matcher status = CONNECT_STATUS.matcher(message);
    if (cause instanceof ProxyConnectException && status.find()) {
      return refusal(parent, Integer.parseInt(status.group(1)));
    }
    if (cause instanceof ConnectTimeoutException
        || (cause instanceof ProxyConnectException && message.endsWith("timeout"))) {
      return new UnreachableException(504, sentence(parent, "did not connect in time"));
    }
    if (cause instanceof UnknownHostException) {
      return new UnreachableException(502, sentence(parent, "has a name that does not resolve"));
    }
    return cause instanceof SocketException
        ? new UnreachableException(502, sentence(parent, "cannot be reached"))
        : cause;
  }

  private static String sentence(ParentProxy parent, String predicate) {
    return "The parent proxy " + parent + " " + predicate + ".";
  }
}
