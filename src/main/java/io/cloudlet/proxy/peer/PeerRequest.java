package io.cloudlet.delivery.peer;

import io.cloudlet.delivery.exchange.HeadCodec;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.RedirectTarget;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Validators;
import io.cloudlet.freshness.Verification;
import io.vertx.core.buffer.Buffer;
import java.nio.ByteBuffer;

/**
 * What one node asks of another.
 *
 * @param fields the client's, which select the variant
 * @param held the {@link #identityOf identity} of the asker's own stale copy, {@link #HEAD_ONLY},
 *     or empty
 * @param mayWait whether a fetch under way is worth waiting for
 */
public record PeerAsk(String url, Fields fields, String held, boolean mayWait) {
  public static final String HEAD_ONLY = "*";

  private static final String HAND_OVER_NOTE = ":hand-over";

  /** For a copy that changes its holder. It is no client's, so it counts as no peer hit. */
  public static PeerAsk toTakeOver(String url, Fields fields) {
    return new PeerAsk(url, fields.replacing(Fields.of(HAND_OVER_NOTE, "")), "", false);
  }

  public boolean takesOver() {
    return fields.has(HAND_OVER_NOTE);
  }

  public boolean needsBodyOf(ReplyHead head) {
    return !held.equals(HEAD_ONLY) && (held.isEmpty() || !held.equals(identityOf(head)));
  }

  /** Equal for two replies only if their bodies are; empty if that cannot be known. */
  public static String identityOf(ReplyHead head) {
    String version = Verification.versionOf(head);
    String validator = version == null ? Validators.strong(head) : "version " + version;
    return validator == null || head.length() < 0
        ? ""
        : head.length()
            + " "
            + head.fields().get("content-encoding")
            + " "
            + validator
            + RedirectTarget.identityOf(head);
  }

  Buffer encode() {
    Buffer out = Buffer.buffer();
    HeadCodec.putText(out, url);
    HeadCodec.putFields(out, fields);
    HeadCodec.putText(out, held);
    return out.appendByte((byte) (mayWait ? 1 : 0));
  }

  static PeerAsk decode(Buffer bytes) {
    ByteBuffer in = ByteBuffer.wrap(bytes.getBytes());
    return new PeerAsk(
        HeadCodec.takeText(in), HeadCodec.takeFields(in), HeadCodec.takeText(in), in.get() == 1);
  }
}
