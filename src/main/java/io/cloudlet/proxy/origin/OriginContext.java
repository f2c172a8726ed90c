package io.cloudlet.delivery.origin;

import io.cloudlet.backhaul.Throttle;
import io.cloudlet.delivery.exchange.Traffic;
import io.cloudlet.freshness.CacheClock;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.OriginSkew;
import io.cloudlet.freshness.ReplyHead;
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
public record Backhaul(
    Routes routes,
    String via,
    Duration timeout,
    int connections,
    @Nullable TrustManager trust,
    Throttle throttle,
    Outages outages,
    OriginAddresses addresses,
    Traffic traffic,
    OriginSkew skew,
    CacheClock clock) {

  /** The head of a response that has just come from a host. */
  ReplyHead headOf(String host, int status, Fields fields, long sentAt) {
    long now = clock.millis();
    long wall = clock.wall().millis();
    return ReplyHead.received(
        status, fields, sentAt, now, now - wall + skew.learn(host, fields, wall));
  }
}
