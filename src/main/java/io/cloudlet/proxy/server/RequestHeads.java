package io.cloudlet.proxy.server;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.core.http.CacheControl;
import io.cloudlet.core.http.Headers;
import io.cloudlet.proxy.connection.ConnectionGuard;
import io.cloudlet.proxy.message.Client;
import io.cloudlet.proxy.message.ClientChannel;
import io.cloudlet.proxy.message.Problem;
import io.netty.handler.codec.http.TooLongHttpHeaderException;
import io.netty.handler.codec.http.TooLongHttpLineException;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.net.SocketAddress;
import java.util.List;
import java.util.Objects;
import java.util.regex.Pattern;

/**
 * Reads and validates a request's head, in the same way for every version of HTTP. An invalid
 * request causes a {@link Problem}.
 */
final class RequestHeads {
  static final int MAX_LINE = 8 * 1024;
  static final int MAX_HEAD = 32 * 1024;
  private static final List<String> SET_BY_THE_CACHE = List.of("host", "expect", "content-length");

  private static final Pattern HOST =
      Pattern.compile("(\\[[0-9A-Fa-f:.]+]|[\\w.~%-]*)(:\\d{0,5})?");

  private RequestHeads() {}

  static Headers headersOf(HttpServerRequest request) {
    ConnectionGuard.checkHeaderCount(request.headers());
    Headers sent = Headers.from(request.headers());
    return isHttp2(request) ? asInHttp1(request, sent) : sent;
  }

  /** Returns the headers that the cache and the origin see. Throws a 508 on a forwarding loop. */
  static Headers forCacheAndOrigin(Headers sent, ContentOptions options) {
    Headers headers = forOrigin(sent, options);
    return options.ignoreClientCacheControl()
        ? headers.without(CacheControl.REQUEST_HEADERS)
        : headers;
  }

  /** Like {@link #forCacheAndOrigin}, for a request that the cache does not see. */
  static Headers forOrigin(Headers sent, ContentOptions options) {
    Headers headers = sent.endToEnd().without(SET_BY_THE_CACHE);
    if (headers.members("via").contains(options.via())) {
      throw new Problem(
          508,
          "The origin leads back to this node. If the site's DNS points its name at the cache, set --origin-dns.");
    }
    return headers;
  }

  static Client clientOf(HttpServerRequest request, Headers sent, ClientChannel channel) {
    return new Client(addressOf(request), request.isSSL(), hostOf(request, sent), channel);
  }

  /**
   * Whether another parser might find the body's end elsewhere. No further request may then follow
   * on the connection, since that would allow request smuggling.
   */
  static boolean hasAmbiguousFraming(HttpServerRequest request) {
    List<String> codings = request.headers().getAll("transfer-encoding");
    return !codings.isEmpty()
        && (request.version() != HttpVersion.HTTP_1_1
            || !String.join(",", codings).strip().equalsIgnoreCase("chunked"));
  }

  /** Rejects a request whose framing is in doubt (RFC 9112, sections 6.1 and 6.3). */
  static void checkFraming(HttpServerRequest request) {
    if (!hasAmbiguousFraming(request)) {
      return;
    }
    List<String> codings = Headers.from(request.headers()).members("transfer-encoding");
    List<String> chunked = codings.stream().filter("chunked"::equalsIgnoreCase).toList();
    throw request.version() == HttpVersion.HTTP_1_1
            && chunked.size() == 1
            && codings.indexOf(chunked.get(0)) == codings.size() - 1
        ? new Problem(501, "The only transfer coding understood is 'chunked'.")
        : new Problem(400, "Transfer-Encoding needs HTTP/1.1, and must end in one 'chunked'.");
  }

  static boolean expectsContinue(HttpServerRequest request) {
    return "100-continue".equalsIgnoreCase(request.getHeader("expect"))
        && request.version() != HttpVersion.HTTP_1_0;
  }

  static Problem malformed(HttpServerRequest request) {
    Throwable cause = request.decoderResult().cause();
    if (cause instanceof TooLongHttpLineException) {
      return lineTooLong();
    }
    return cause instanceof TooLongHttpHeaderException
        ? headTooLarge()
        : new Problem(400, "The request is not valid HTTP.");
  }

  private static Problem lineTooLong() {
    return new Problem(414, "The request line may have at most " + MAX_LINE + " bytes.");
  }

  private static Problem headTooLarge() {
    return new Problem(431, "The header fields may have at most " + MAX_HEAD + " bytes.");
  }

  static boolean isHttp2(HttpServerRequest request) {
    return request.version() == HttpVersion.HTTP_2;
  }

  private static Headers asInHttp1(HttpServerRequest request, Headers headers) {
    if (request.method().name().length() + request.uri().length() + "  HTTP/1.1".length()
        > MAX_LINE) {
      throw lineTooLong();
    }
    if (headers.lines().stream()
            .mapToInt(line -> line.name().length() + ": ".length() + line.value().length())
            .sum()
        > MAX_HEAD) {
      throw headTooLarge();
    }
    List<String> cookies = request.headers().getAll("cookie");
    return cookies.size() < 2
        ? headers
        : headers.replacing(Headers.of("cookie", String.join("; ", cookies)));
  }

  private static String hostOf(HttpServerRequest request, Headers headers) {
    if (isHttp2(request)) {
      return Objects.toString(request.authority(), "");
    }
    String host = headers.get("host");
    if (host == null ? request.version() == HttpVersion.HTTP_1_1 : host.contains(",")) {
      throw new Problem(400, "The request must have one Host field.");
    }
    if (host != null && !HOST.matcher(host).matches()) {
      throw new Problem(
          400, "The Host field must be a host's name or address, and an optional port.");
    }
    return requireNonNullElse(host, "");
  }

  /** Returns the client's address, or an empty string if the connection is already gone. */
  static String addressOf(HttpServerRequest request) {
    SocketAddress remote = request.remoteAddress();
    return remote == null ? "" : remote.hostAddress();
  }

  static boolean declaresABody(HttpServerRequest request) {
    String length = request.getHeader("content-length");
    return request.headers().contains("transfer-encoding")
        || (length != null && !length.equals("0"));
  }

  /**
   * Whether {@code Connection} lists {@code close} among other options. Vert.x honours it only when
   * it stands alone.
   */
  static boolean requestsCloseInAList(HttpServerRequest request) {
    if (!request.headers().contains("connection") || isHttp2(request)) {
      return false;
    }
    List<String> members = Headers.from(request.headers()).members("connection");
    return members.size() > 1 && members.stream().anyMatch("close"::equalsIgnoreCase);
  }

  static boolean requestsClose(HttpServerRequest request) {
    return Headers.isAmong("close", Headers.from(request.headers()).members("connection"));
  }

  static boolean opensAWebSocket(HttpServerRequest request) {
    return "websocket".equalsIgnoreCase(request.getHeader("upgrade"))
        && request.version() == HttpVersion.HTTP_1_1
        && request.method().equals(HttpMethod.GET)
        && !declaresABody(request)
        && Headers.from(request.headers()).members("connection").stream()
            .anyMatch("upgrade"::equalsIgnoreCase);
  }
}
