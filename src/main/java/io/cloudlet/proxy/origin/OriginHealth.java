package io.cloudlet.proxy.origin;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.cloudlet.core.http.CacheClock;
import io.cloudlet.proxy.message.OriginFailure;
import java.net.URI;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What a node knows of its origins' failures. Any thread may call it.
 *
 * <p>After one timeout an origin is <i>silent</i>: a copy that may stand in for it serves at once.
 * One slow URL does not show that the origin is <i>down</i>; several timeouts with no answer
 * between them do, and so does a connection or a name lookup that hangs. Then requests fail at
 * once, until a probe gets an answer.
 */
public final class OriginHealth {
  private static final int TIMEOUTS_UNTIL_DOWN = 3;
  private static final Duration UNANSWERED_UNTIL_SHEDDING = Duration.ofSeconds(2);
  // An origin that refuses at once is not probed, so nothing but a request can clear its record.
  private static final Duration REFUSAL_SHOWN_FOR = Duration.ofMinutes(15);

  /** An origin that cannot be reached, and the last failure's message. */
  public record Outage(URI origin, Instant since, String cause) {}

  private static final class OriginState {
    final Set<String> urlsTimedOut = new HashSet<>();
    int waiters;
    long unansweredSince;
    long answeredAt = Long.MIN_VALUE;
    long silentUntil;
    long failedAt;
    @Nullable Instant failingSince;
    @Nullable OriginFailure failure;
    boolean down;
  }

  private final Map<URI, OriginState> byOrigin = new LinkedHashMap<>();
  private final Duration memory;
  private final int maxWaiters;
  private final CacheClock clock;
  private int waiters;

  /**
   * @param memory how long silence counts; it must outlast the next attempt
   * @param maxWaiters how many requests may wait for origins that give no answers
   */
  public OriginHealth(Duration memory, int maxWaiters, CacheClock clock) {
    this.memory = memory;
    this.maxWaiters = maxWaiters;
    this.clock = clock;
  }

  private OriginState healthOf(URI origin) {
    return byOrigin.computeIfAbsent(origin, unknown -> new OriginState());
  }

  synchronized void waitBegan(URI origin) {
    OriginState health = healthOf(origin);
    waiters++;
    if (health.waiters++ == 0) {
      health.unansweredSince = clock.millis();
    }
  }

  synchronized void waitEnded(URI origin) {
    waiters--;
    healthOf(origin).waiters--;
  }

  /** Null if a request may go to the origin. */
  synchronized @Nullable OriginFailure refusalFor(URI origin) {
    OriginState health = healthOf(origin);
    if (health.down) {
      return health.failure;
    }
    // The rest of the node's transfers are kept for what the site can serve.
    return waiters >= maxWaiters
            && health.waiters > 0
            && clock.millis() - health.unansweredSince > UNANSWERED_UNTIL_SHEDDING.toMillis()
        ? OriginFailure.tooManyWaiting()
        : null;
  }

  /** A client's request was answered. */
  synchronized void answered(URI origin) {
    reached(origin);
    healthOf(origin).silentUntil = 0;
  }

  /** A probe was answered. The URLs that timed out may still be slow, so the silence stays. */
  synchronized void reached(URI origin) {
    OriginState health = healthOf(origin);
    health.answeredAt = clock.millis();
    health.unansweredSince = health.answeredAt;
    health.urlsTimedOut.clear();
    health.failingSince = null;
    health.down = false;
  }

  /**
   * Returns whether the origin has just become down, so that the caller must probe it. An origin
   * may keep one user waiting and answer all others, so only an anonymous request shows silence by
   * itself.
   */
  synchronized boolean timedOut(
      URI origin, String url, long sentAt, boolean anonymous, OriginFailure failure) {
    OriginState health = healthOf(origin);
    if (health.answeredAt > sentAt || health.down) {
      return false;
    }
    if (anonymous) {
      health.silentUntil = clock.millis() + memory.toMillis();
    }
    health.urlsTimedOut.add(url);
    return health.urlsTimedOut.size() >= TIMEOUTS_UNTIL_DOWN
        && unreachable(origin, sentAt, true, failure);
  }

  /** No connection was made. The result is that of {@link #timedOut}. */
  synchronized boolean unreachable(URI origin, long sentAt, boolean slowly, OriginFailure failure) {
    OriginState health = healthOf(origin);
    if (health.answeredAt > sentAt || health.down) {
      return false;
    }
    health.failingSince =
        requireNonNullElse(
            health.failingSince, clock.wall().instant().minusMillis(clock.millis() - sentAt));
    health.failedAt = clock.millis();
    health.failure = failure;
    health.down = slowly;
    return slowly;
  }

  synchronized boolean isDown(URI origin) {
    return healthOf(origin).down;
  }

  synchronized boolean isSilent(URI origin) {
    OriginState health = healthOf(origin);
    return health.down || health.silentUntil > clock.millis();
  }

  public synchronized List<Outage> list() {
    List<Outage> outages = new ArrayList<>();
    byOrigin.forEach(
        (origin, health) -> {
          if (health.failingSince != null
              && (health.down || clock.millis() - health.failedAt < REFUSAL_SHOWN_FOR.toMillis())) {
            outages.add(
                new Outage(
                    origin,
                    health.failingSince,
                    String.valueOf(requireNonNull(health.failure).getMessage())));
          }
        });
    return outages;
  }
}
