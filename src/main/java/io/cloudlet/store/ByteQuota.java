package io.cloudlet.store;

import java.util.concurrent.atomic.AtomicLong;

/** A hard limit on bytes: they are claimed before they are used. */
final class ByteQuota {
  private volatile long limit;
  private final AtomicLong used = new AtomicLong();

  ByteQuota(long limit) {
    this.limit = limit;
  }

  /** Bytes that are in use beyond a lower limit stay claimed. */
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

  /** For bytes that are in use whether or not they fit. */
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
