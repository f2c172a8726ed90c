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
 * One node's request to another for an object.
 *
 * @param headers the client's headers, which select the variant
 * @param held the {@link #identityOf identity} of the requester's own stale copy, {@link
 *     #HEAD_ONLY}, or empty
 * @param mayWait whether the peer may wait for a fetch of its own that has no response yet
 */
public record PeerRequest(String url, Headers headers, String held, boolean mayWait) {
  public static final String HEAD_ONLY = "*";

  private static final String HAND_OVER_HEADER = ":hand-over";

  /**
   * Builds the request for a hand-over. No client is behind it, so it is not counted as a peer hit.
   */
  public static PeerRequest toTakeOver(String url, Headers headers) {
    return new PeerRequest(url, headers.replacing(Headers.of(HAND_OVER_HEADER, "")), "", false);
  }

  public boolean takesOver() {
    return headers.has(HAND_OVER_HEADER);
  }

  public boolean needsBodyOf(ResponseHead head) {
    return !held.equals(HEAD_ONLY) && (held.isEmpty() || !held.equals(identityOf(head)));
  }

  /**
   * Returns a string that is equal for two responses only if their bodies are. It is empty if the
   * body cannot be identified.
   */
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
    HeadCodec.putHeaders(out, headers);
    HeadCodec.putText(out, held);
    return out.appendByte((byte) (mayWait ? 1 : 0));
  }

  static PeerRequest decode(Buffer bytes) {
    ByteBuffer in = ByteBuffer.wrap(bytes.getBytes());
    return new PeerRequest(
        HeadCodec.takeText(in), HeadCodec.takeHeaders(in), HeadCodec.takeText(in), in.get() == 1);
  }
}
