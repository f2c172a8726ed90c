package io.cloudlet.proxy.origin;

import io.cloudlet.core.http.CacheClock;
import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.OriginSkew;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.proxy.backhaul.BackhaulThrottle;
import io.cloudlet.proxy.message.TrafficStats;
import java.time.Duration;
import javax.net.ssl.TrustManager;
import org.jspecify.annotations.Nullable;

/**
 * What a node's event loops share on their way to the origins.
 *
 * @param via this node's member of the {@code Via} field
 * @param timeout how long an origin may stay silent
 * @param connections of one event loop to one server
 * @param trust null for the JDK's own
 */
public record OriginContext(
    Routes routes,
    String via,
    Duration timeout,
    int connections,
    @Nullable TrustManager trust,
    BackhaulThrottle throttle,
    OriginHealth outages,
    OriginAddresses addresses,
    TrafficStats traffic,
    OriginSkew skew,
    CacheClock clock) {

  /** The head of a response that has just come from a host. */
  ResponseHead headOf(String host, int status, Headers headers, long sentAt) {
    long now = clock.millis();
    long wall = clock.wall().millis();
    return ResponseHead.received(
        status, headers, sentAt, now, now - wall + skew.learn(host, headers, wall));
  }
}
