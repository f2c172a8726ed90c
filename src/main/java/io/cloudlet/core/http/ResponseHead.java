package io.cloudlet.freshness;

import java.util.List;
import java.util.regex.Pattern;

/**
 * All of a reply but its body. Times are milliseconds on this node's {@link CacheClock}.
 *
 * @param fields end-to-end fields, without {@code Content-Length}
 * @param length of the body, or {@link #UNKNOWN_LENGTH}
 * @param bornAt when the reply's age was zero
 * @param lifetime the age at which it turns stale
 */
public record ReplyHead(int status, Fields fields, long length, long bornAt, long lifetime) {
  public static final long UNKNOWN_LENGTH = -1;
  private static final Pattern LENGTH = Pattern.compile("\\d{1,18}");

  public static ReplyHead of(int status, Fields fields, long length, long bornAt) {
    return new ReplyHead(status, fields, length, bornAt, Freshness.lifetime(status, fields));
  }

  /** The head of a reply from the origin to a request sent at {@code sentAt}. */
  public static ReplyHead received(int status, Fields sent, long sentAt, long receivedAt) {
    String declared = sent.get("content-length");
    long length =
        declared != null && LENGTH.matcher(declared).matches() && !sent.has("transfer-encoding")
            ? Long.parseLong(declared)
            : UNKNOWN_LENGTH;
    Fields fields = sent.endToEnd().without(List.of("content-length"));
    if (HttpDates.parse(fields.get("date")).isEmpty()) {
      fields = fields.replacing(Fields.of("Date", HttpDates.format(receivedAt)));
    }
    return of(
        status, fields, status == 204 ? 0 : length, Freshness.bornAt(fields, sentAt, receivedAt));
  }

  /** As above, for a clock that is {@code ahead} of the one that wrote the reply's date. */
  public static ReplyHead received(
      int status, Fields sent, long sentAt, long receivedAt, long ahead) {
    ReplyHead head = received(status, sent, sentAt - ahead, receivedAt - ahead);
    return new ReplyHead(status, head.fields, head.length, head.bornAt + ahead, head.lifetime);
  }

  /** This head with some fields replaced, and the lifetime that follows. */
  public ReplyHead with(Fields newer) {
    return of(status, fields.replacing(newer), length, bornAt);
  }

  /** For a change that has no bearing on the lifetime. */
  public ReplyHead withFields(Fields other) {
    return new ReplyHead(status, other, length, bornAt, lifetime);
  }

  public ReplyHead withLength(long newLength) {
    return new ReplyHead(status, fields, newLength, bornAt, lifetime);
  }

  public long ageAt(long now) {
    return Math.max(0, now - bornAt);
  }

  public long expiresAt() {
    return bornAt + lifetime;
  }
}
