package io.cloudlet.vmstate.chunk;

import com.fasterxml.jackson.annotation.JsonCreator;
import com.fasterxml.jackson.annotation.JsonValue;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;

/** A SHA-256 hash, which is written as hexadecimal in JSON. */
public record Sha256(long first, long second, long third, long fourth) {
  public static final int BYTES = 32;

  public static MessageDigest digest() {
    try {
      return MessageDigest.getInstance("SHA-256");
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException("this JDK lacks SHA-256", e);
    }
  }

  public static Sha256 of(byte[] bytes, int from, int length) {
    MessageDigest digest = digest();
    digest.update(bytes, from, length);
    return of(digest);
  }

  public static Sha256 of(MessageDigest finished) {
    return read(ByteBuffer.wrap(finished.digest()));
  }

  public static Sha256 read(ByteBuffer in) {
    return new Sha256(in.getLong(), in.getLong(), in.getLong(), in.getLong());
  }

  @JsonCreator(mode = JsonCreator.Mode.DELEGATING)
  public static Sha256 parse(String hex) {
    if (hex.length() != 2 * BYTES || !hex.chars().allMatch(HexFormat::isHexDigit)) {
      throw new IllegalArgumentException("a SHA-256 has 64 hexadecimal digits");
    }
    return read(ByteBuffer.wrap(HexFormat.of().parseHex(hex)));
  }

  public ByteBuffer writeTo(ByteBuffer out) {
    return out.putLong(first).putLong(second).putLong(third).putLong(fourth);
  }

  public byte[] bytes() {
    return writeTo(ByteBuffer.allocate(BYTES)).array();
  }

  @JsonValue
  @Override
  public String toString() {
    return HexFormat.of().formatHex(bytes());
  }
}
