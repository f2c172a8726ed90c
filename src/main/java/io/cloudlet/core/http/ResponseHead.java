package io.cloudlet.core.http;

import java.util.List;
import java.util.regex.Pattern;

/**
 * A response's status, headers and freshness, without its body. Times are milliseconds on this
 * node's {@link CacheClock}.
 *
 * @param headers the end-to-end and internal headers, without {@code Content-Length}
 * @param length the body's length, or {@link #UNKNOWN_LENGTH}
 * @param bornAt the time at which the response's age was zero
 * @param lifetime the age at which it turns stale
 */
public record ResponseHead(int status, Headers headers, long length, long bornAt, long lifetime) {
  public static final long UNKNOWN_LENGTH = -1;
  private static final Pattern LENGTH = Pattern.compile("\\d{1,18}");

  public static ResponseHead of(int status, Headers headers, long length, long bornAt) {
    return new ResponseHead(status, headers, length, bornAt, Freshness.lifetime(status, headers));
  }

  /** The head of a response from the origin to a request sent at {@code sentAt}. */
  public static ResponseHead received(int status, Headers sent, long sentAt, long receivedAt) {
    String declared = sent.get("content-length");
    long length =
        declared != null && LENGTH.matcher(declared).matches() && !sent.has("transfer-encoding")
            ? Long.parseLong(declared)
            : UNKNOWN_LENGTH;
    Headers headers = sent.endToEnd().without(List.of("content-length"));
    if (HttpDates.parse(headers.get("date")).isEmpty()) {
      headers = headers.replacing(Headers.of("Date", HttpDates.format(receivedAt)));
    }
    return of(
        status, headers, status == 204 ? 0 : length, Freshness.bornAt(headers, sentAt, receivedAt));
  }

  /**
   * Builds a received head when this node's clock is {@code ahead} milliseconds ahead of the clock
   * that wrote the response's {@code Date}.
   */
  public static ResponseHead received(
      int status, Headers sent, long sentAt, long receivedAt, long ahead) {
    ResponseHead head = received(status, sent, sentAt - ahead, receivedAt - ahead);
    return new ResponseHead(status, head.headers, head.length, head.bornAt + ahead, head.lifetime);
  }

  /** Returns this head with some headers replaced and its lifetime recomputed. */
  public ResponseHead with(Headers newer) {
    return of(status, headers.replacing(newer), length, bornAt);
  }

  /** Returns this head with other headers. The lifetime is not recomputed. */
  public ResponseHead withHeaders(Headers other) {
    return new ResponseHead(status, other, length, bornAt, lifetime);
  }

  public ResponseHead withLength(long newLength) {
    return new ResponseHead(status, headers, newLength, bornAt, lifetime);
  }

  public boolean isPage() {
    return String.valueOf(headers.get("content-type"))
        .regionMatches(true, 0, "text/html", 0, "text/html".length());
  }

  public long ageAt(long now) {
    return Math.max(0, now - bornAt);
  }

  public long expiresAt() {
    return bornAt + lifetime;
  }
}
