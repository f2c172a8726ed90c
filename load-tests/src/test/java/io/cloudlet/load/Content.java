package io.cloudlet.load;

import java.io.IOException;
import java.io.OutputStream;
import java.util.Arrays;
import java.util.Random;

/**
 * One version of an object, whose bytes the origin and the clients both work out from its path:
 * /SIZE/NAME.
 */
record Content(String path, long version) {
  // A prime, so that no slice or block has the bytes of another.
  private static final byte[] POOL = new byte[1_000_003];

  static {
    new Random(1).nextBytes(POOL);
  }

  long size() {
    return Long.parseLong(path.substring(1, path.indexOf('/', 1)));
  }

  private int placeOf(long position) {
    return Math.floorMod(position + 7919L * path.hashCode() + 104_729 * version, POOL.length);
  }

  void write(long from, long to, OutputStream out) throws IOException {
    for (long at = from; at < to; ) {
      int count = (int) Math.min(to - at, POOL.length - placeOf(at));
      out.write(POOL, placeOf(at), count);
      at += count;
    }
  }

  boolean has(long from, long length, byte[] bytes) {
    for (int at = 0; at < bytes.length; ) {
      int place = placeOf(from + at);
      int count = Math.min(bytes.length - at, POOL.length - place);
      if (!Arrays.equals(bytes, at, at + count, POOL, place, place + count)) {
        return false;
      }
      at += count;
    }
    return bytes.length == length;
  }
}
