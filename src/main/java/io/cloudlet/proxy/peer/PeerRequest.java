package io.cloudlet.proxy.peer;

import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.RedirectTarget;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.Validators;
import io.cloudlet.core.http.Verification;
import io.cloudlet.proxy.message.HeadCodec;
import io.vertx.core.buffer.Buffer;
import java.nio.ByteBuffer;

/**
 * What one node asks of another.
 *
 * @param headers the client's, which select the variant
 * @param held the {@link #identityOf identity} of the asker's own stale copy, {@link #HEAD_ONLY},
 *     or empty
 * @param mayWait whether a fetch under way is worth waiting for
 */
public record PeerRequest(String url, Headers headers, String held, boolean mayWait) {
  public static final String HEAD_ONLY = "*";

  private static final String HAND_OVER_NOTE = ":hand-over";

  /** For a copy that changes its holder. It is no client's, so it counts as no peer hit. */
  public static PeerRequest toTakeOver(String url, Headers headers) {
    return new PeerRequest(url, headers.replacing(Headers.of(HAND_OVER_NOTE, "")), "", false);
  }

  public boolean takesOver() {
    return headers.has(HAND_OVER_NOTE);
  }

  public boolean needsBodyOf(ResponseHead head) {
    return !held.equals(HEAD_ONLY) && (held.isEmpty() || !held.equals(identityOf(head)));
  }

  /** Equal for two replies only if their bodies are; empty if that cannot be known. */
  public static String identityOf(ResponseHead head) {
    String version = Verification.versionOf(head);
    String validator = version == null ? Validators.strong(head) : "version " + version;
    return validator == null || head.length() < 0
        ? ""
        : head.length()
            + " "
            + head.headers().get("content-encoding")
            + " "
            + validator
            + RedirectTarget.identityOf(head);
  }

  Buffer encode() {
    Buffer out = Buffer.buffer();
    HeadCodec.putText(out, url);
    HeadCodec.putFields(out, headers);
    HeadCodec.putText(out, held);
    return out.appendByte((byte) (mayWait ? 1 : 0));
  }

  static PeerRequest decode(Buffer bytes) {
    ByteBuffer in = ByteBuffer.wrap(bytes.getBytes());
    return new PeerRequest(
        HeadCodec.takeText(in), HeadCodec.takeFields(in), HeadCodec.takeText(in), in.get() == 1);
  }
}
