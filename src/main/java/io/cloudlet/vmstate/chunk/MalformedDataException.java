package io.cloudlet.vmstate.chunk;

import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.function.Function;

/** Bytes from a disk or a wire are not what they should be. */
public final class MalformedDataException extends RuntimeException {
  private static final long serialVersionUID = 1;

  public MalformedDataException(String cause) {
    super(cause, null, false, false);
  }

  public static void unless(boolean sound, String cause) {
    if (!sound) {
      throw new MalformedDataException(cause);
    }
  }

  /** Reads a record, which may prove to be cut short. */
  public static <T> T parsing(ByteBuffer in, Function<ByteBuffer, T> parser) {
    try {
      return parser.apply(in);
    } catch (BufferUnderflowException e) {
      throw new MalformedDataException("it is cut short");
    }
  }

  static int count(ByteBuffer in, int most) {
    int count = in.getInt();
    unless(count >= 0 && count <= most, "a count or a length is out of range");
    return count;
  }

  static byte[] bytes(ByteBuffer in) {
    byte[] bytes = new byte[count(in, in.remaining())];
    in.get(bytes);
    return bytes;
  }
}
