package io.cloudlet.proxy.message;

import static java.util.Objects.requireNonNullElse;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;
import org.jboss.logging.Logger;

/**
 * Logs at most one warning in ten seconds, so that an outage does not fill the disk. Any thread may
 * call it.
 */
public final class RateLimitedLog {
  private static final long QUIET_NANOS = Duration.ofSeconds(10).toNanos();

  private final Logger log;
  private final AtomicLong quietUntil = new AtomicLong(System.nanoTime());

  public RateLimitedLog(Class<?> owner) {
    log = Logger.getLogger(owner);
  }

  public void warn(String what, Throwable cause) {
    long now = System.nanoTime();
    long until = quietUntil.get();
    if (now - until >= 0 && quietUntil.compareAndSet(until, now + QUIET_NANOS)) {
      // The text may quote a client or the origin, so control characters could forge a log line.
      log.warn(
          (what + ": " + requireNonNullElse(cause.getMessage(), cause.toString()))
              .replaceAll("\\p{Cc}", "?"));
    }
  }
}
