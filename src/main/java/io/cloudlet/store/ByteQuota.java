package io.cloudlet.store;

import java.util.concurrent.atomic.AtomicLong;

/** A hard limit on bytes, which are claimed before they are used. Any thread may call it. */
final class ByteQuota {
  private volatile long limit;
  private final AtomicLong used = new AtomicLong();

  ByteQuota(long limit) {
    this.limit = limit;
  }

  /** Changes the limit. Bytes already claimed stay claimed, even beyond a lower limit. */
  void setLimit(long bytes) {
    limit = bytes;
  }

  boolean claim(long bytes) {
    while (true) {
      long before = used.get();
      if (bytes > 0 && bytes > limit - before) {
        return false;
      }
      if (used.compareAndSet(before, before + bytes)) {
        return true;
      }
    }
  }

  /** Claims bytes that are already in use, whether or not they fit. */
  void force(long bytes) {
    used.addAndGet(bytes);
  }

  void release(long bytes) {
    used.addAndGet(-bytes);
  }

  long used() {
    return used.get();
  }
}
