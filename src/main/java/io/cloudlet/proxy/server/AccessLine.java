package io.cloudlet.proxy.server;

import io.cloudlet.proxy.batch.Batch;
import io.cloudlet.proxy.message.BodySource;
import io.cloudlet.proxy.message.CacheStatus;
import io.cloudlet.security.token.TokenLocations;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.http.HttpVersion;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.HexFormat;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** One request in the combined log format, and then where its body came from. */
record AccessLine(
    String address,
    long millis,
    String request,
    int status,
    long bytes,
    String referrer,
    String agent,
    String source) {
  // As nginx has it.
  private static final int CLIENT_LEFT = 499;
  private static final int MAX_FIELD = 2048;
  private static final DateTimeFormatter TIME =
      DateTimeFormatter.ofPattern("dd/MMM/uuuu:HH:mm:ss Z", Locale.US).withZone(ZoneOffset.UTC);
  private static final HexFormat HEX = HexFormat.of().withUpperCase();

  /** Of a request whose reply is over. */
  static AccessLine of(HttpServerRequest request, String address, long millis) {
    HttpServerResponse response = request.response();
    String version =
        RequestHeads.isHttp2(request)
            ? "HTTP/2.0"
            : request.version() == HttpVersion.HTTP_1_0 ? "HTTP/1.0" : "HTTP/1.1";
    boolean unreadable = !RequestHeads.isHttp2(request) && request.decoderResult().isFailure();
    boolean answered = response.headWritten() || response.getStatusCode() == 101;
    String status = answered ? response.headers().get(CacheStatus.HEADER) : null;
    return new AccessLine(
        address,
        millis,
        unreadable
            ? ""
            : request.method() + " " + cut(request.uri(), RequestHeads.MAX_LINE) + " " + version,
        answered ? response.getStatusCode() : CLIENT_LEFT,
        response.bytesWritten(),
        cut(request.getHeader("referer"), MAX_FIELD),
        cut(request.getHeader("user-agent"), MAX_FIELD),
        status == null ? "" : status.substring(status.lastIndexOf('=') + 1));
  }

  /** Of a hit that took the short cut. */
  static AccessLine of(PlainRequest request, String address, long millis, int status, long bytes) {
    return new AccessLine(
        address,
        millis,
        request.method() + " " + cut(request.target(), RequestHeads.MAX_LINE) + " HTTP/1.1",
        status,
        bytes,
        cut(request.headers().get("referer"), MAX_FIELD),
        cut(request.headers().get("user-agent"), MAX_FIELD),
        BodySource.LOCAL.label());
  }

  /** Of one request in a batch. */
  static AccessLine of(HttpServerRequest batch, String address, long millis, Batch.Served served) {
    return new AccessLine(
        address,
        millis,
        served.request().method()
            + " "
            + cut(served.request().target(), RequestHeads.MAX_LINE)
            + " HTTP/1.1",
        served.status(),
        served.bytes(),
        "",
        cut(batch.getHeader("user-agent"), MAX_FIELD),
        served.source().label());
  }

  private static String cut(@Nullable String text, int longest) {
    return text == null
        ? ""
        : TokenLocations.redacted(text.substring(0, Math.min(text.length(), longest)));
  }

  /** In ASCII, with its line break. */
  String text() {
    return escaped(address)
        + " - - ["
        + TIME.format(Instant.ofEpochMilli(millis))
        + "] \""
        + escaped(request)
        + "\" "
        + status
        + " "
        + bytes
        + " \""
        + escaped(referrer)
        + "\" \""
        + escaped(agent)
        + "\" "
        + escaped(source)
        + "\n";
  }

  private static String escaped(String text) {
    StringBuilder safe = new StringBuilder();
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      if (c < ' ' || c > '~' || c == '"' || c == '\\') {
        safe.append("\\x").append(HEX.toHexDigits((byte) c));
      } else {
        safe.append(c);
      }
    }
    return text.isEmpty() ? "-" : safe.toString();
  }
}
