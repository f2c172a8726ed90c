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
 * A circuit breaker for each origin. Any thread may call it.
 *
 * <p>After one timeout an origin is <i>silent</i>: a copy that may be served on error is served at
 * once. One slow URL does not show that the origin is <i>down</i>. Timeouts of several URLs with no
 * response between them do, and so does a connection or a name lookup that hangs. Requests then
 * fail at once, until an {@link OutageProbe} gets a response.
 */
public final class OriginHealth {
  private static final int TIMEOUTS_UNTIL_DOWN = 3;
  // Clients choose the origins of some routes. Forgetting one also ends its probes.
  private static final int MAX_ORIGINS = 512;
  private static final Duration UNANSWERED_UNTIL_SHEDDING = Duration.ofSeconds(2);
  // An origin that refuses connections at once is not probed, so only a request can clear its
  // outage. This limits how long such an outage is listed.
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
  private final Duration silenceDuration;
  private final int maxWaiters;
  private final CacheClock clock;
  private int waiters;

  /**
   * Starts with every origin healthy.
   *
   * @param silenceDuration how long an origin stays silent after a timeout; it must outlast the
   *     next attempt
   * @param maxWaiters how many requests may wait for origins before unresponsive ones are shed
   */
  public OriginHealth(Duration silenceDuration, int maxWaiters, CacheClock clock) {
    this.silenceDuration = silenceDuration;
    this.maxWaiters = maxWaiters;
    this.clock = clock;
  }

  private OriginState stateOf(URI origin) {
    if (byOrigin.size() >= MAX_ORIGINS && !byOrigin.containsKey(origin)) {
      byOrigin.entrySet().stream()
          .filter(known -> known.getValue().waiters == 0)
          .findFirst()
          .map(Map.Entry::getKey)
          .ifPresent(byOrigin::remove);
    }
    return byOrigin.computeIfAbsent(origin, unknown -> new OriginState());
  }

  synchronized void waitBegan(URI origin) {
    OriginState state = stateOf(origin);
    waiters++;
    if (state.waiters++ == 0) {
      state.unansweredSince = clock.millis();
    }
  }

  synchronized void waitEnded(URI origin) {
    waiters--;
    stateOf(origin).waiters--;
  }

  /**
   * Returns the failure for a request that must not be sent, or null if it may go to the origin.
   */
  synchronized @Nullable OriginFailure refusalFor(URI origin) {
    OriginState state = stateOf(origin);
    if (state.down) {
      return state.failure;
    }
    // Shedding keeps the rest of the node's transfer permits for what the site can serve.
    return waiters >= maxWaiters
            && state.waiters > 0
            && clock.millis() - state.unansweredSince > UNANSWERED_UNTIL_SHEDDING.toMillis()
        ? OriginFailure.tooManyWaiting()
        : null;
  }

  /** Records a response to an ordinary request, which also ends the silence. */
  synchronized void answered(URI origin) {
    reached(origin);
    stateOf(origin).silentUntil = 0;
  }

  /**
   * Records a response to a probe, or a redirect. The URLs that timed out may still be slow, so the
   * origin stays silent.
   */
  synchronized void reached(URI origin) {
    OriginState state = stateOf(origin);
    state.answeredAt = clock.millis();
    state.unansweredSince = state.answeredAt;
    state.urlsTimedOut.clear();
    state.failingSince = null;
    state.down = false;
  }

  /**
   * Records a timeout, and returns whether the origin has just become down, so that the caller must
   * probe it. An origin may be slow for just one user, so only an anonymous request makes it
   * silent.
   */
  synchronized boolean timedOut(
      URI origin, String url, long sentAt, boolean anonymous, OriginFailure failure) {
    OriginState state = stateOf(origin);
    if (state.answeredAt > sentAt || state.down) {
      return false;
    }
    if (anonymous) {
      state.silentUntil = clock.millis() + silenceDuration.toMillis();
    }
    state.urlsTimedOut.add(url);
    return state.urlsTimedOut.size() >= TIMEOUTS_UNTIL_DOWN
        && unreachable(origin, sentAt, true, failure);
  }

  /** Records a failure to connect. The result means the same as that of {@link #timedOut}. */
  synchronized boolean unreachable(URI origin, long sentAt, boolean slowly, OriginFailure failure) {
    OriginState state = stateOf(origin);
    if (state.answeredAt > sentAt || state.down) {
      return false;
    }
    state.failingSince =
        requireNonNullElse(
            state.failingSince, clock.wall().instant().minusMillis(clock.millis() - sentAt));
    state.failedAt = clock.millis();
    state.failure = failure;
    state.down = slowly;
    return slowly;
  }

  synchronized void markSilent(URI origin) {
    stateOf(origin).silentUntil = clock.millis() + silenceDuration.toMillis();
  }

  synchronized boolean isDown(URI origin) {
    return stateOf(origin).down;
  }

  synchronized boolean isSilent(URI origin) {
    OriginState state = stateOf(origin);
    return state.down || state.silentUntil > clock.millis();
  }

  public synchronized List<Outage> list() {
    List<Outage> outages = new ArrayList<>();
    byOrigin.forEach(
        (origin, state) -> {
          if (state.failingSince != null
              && (state.down || clock.millis() - state.failedAt < REFUSAL_SHOWN_FOR.toMillis())) {
            outages.add(
                new Outage(
                    origin,
                    state.failingSince,
                    String.valueOf(requireNonNull(state.failure).getMessage())));
          }
        });
    return outages;
  }
}
