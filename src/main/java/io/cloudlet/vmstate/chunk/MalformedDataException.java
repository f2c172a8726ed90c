package io.cloudlet.vmstate.chunk;

import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.function.Function;

/** Thrown when bytes from a disk or the network fail a format or hash check. */
public final class MalformedDataException extends RuntimeException {
  private static final long serialVersionUID = 1;

  public MalformedDataException(String cause) {
    super(cause, null, false, false);
  }

  public static void require(boolean valid, String cause) {
    if (!valid) {
      throw new MalformedDataException(cause);
    }
  }

  /** Runs the parser, and throws this exception if the input ends too early. */
  public static <T> T parsing(ByteBuffer in, Function<ByteBuffer, T> parser) {
    try {
      return parser.apply(in);
    } catch (BufferUnderflowException e) {
      throw new MalformedDataException("it is cut short");
    }
  }

  static int count(ByteBuffer in, int max) {
    int count = in.getInt();
    require(count >= 0 && count <= max, "a count or a length is out of range");
    return count;
  }

  static byte[] bytes(ByteBuffer in) {
    byte[] bytes = new byte[count(in, in.remaining())];
    in.get(bytes);
    return bytes;
  }
}
