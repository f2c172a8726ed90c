package io.cloudlet.proxy.origin;

import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.Chunks;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.function.Function;

/**
 * Fails a body that does not have its digest, before the last chunk is passed on. It cannot seek.
 */
public final class DigestCheckedBody implements Body {
  private final Body body;
  private final long length;
  private final String expected;
  private final MessageDigest hash;
  private final Function<Boolean, Future<?>> onVerdict;
  private long position;
  private boolean checked;

  /**
   * Wraps a body.
   *
   * @param length negative if it is unknown
   * @param expected such as {@code sha256:} and the hash in hexadecimal
   * @param onVerdict gets whether the body has the digest; the body goes on when its result
   *     completes
   */
  public DigestCheckedBody(
      Body body, long length, String expected, Function<Boolean, Future<?>> onVerdict) {
    this.body = body;
    this.length = length;
    this.expected = expected;
    this.onVerdict = onVerdict;
    hash = hashFor(expected);
  }

  /** Returns the SHA-256 digest of some bytes, as a registry writes it. */
  public static String digestOf(byte[] bytes) {
    return "sha256:" + HexFormat.of().formatHex(hashFor("sha256:").digest(bytes));
  }

  private static MessageDigest hashFor(String digest) {
    try {
      return MessageDigest.getInstance(digest.startsWith("sha512:") ? "SHA-512" : "SHA-256");
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException("every JDK has SHA-256 and SHA-512", e);
    }
  }

  @Override
  public Future<Buffer> next() {
    return checked ? body.next() : body.next().compose(this::check);
  }

  private Future<Buffer> check(Buffer chunk) {
    for (ByteBuffer part : Chunks.bytesOf(chunk).nioBuffers()) {
      hash.update(part);
    }
    position += chunk.length();
    if (chunk.length() > 0 && position != length) {
      return Future.succeededFuture(chunk);
    }
    boolean matches = expected.endsWith(":" + HexFormat.of().formatHex(hash.digest()));
    checked = matches;
    return onVerdict
        .apply(matches)
        .transform(
            over ->
                matches
                    ? Future.succeededFuture(chunk)
                    : Future.failedFuture(
                        new OriginFailure(
                            "What the registry sent does not have the digest " + expected + ".")));
  }

  @Override
  public void close() {
    body.close();
  }
}
