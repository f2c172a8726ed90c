package io.cloudlet.delivery.origin;

import io.cloudlet.backhaul.Throttle;
import io.cloudlet.delivery.exchange.Traffic;
import java.time.Duration;
import java.time.InstantSource;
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
    InstantSource clock) {}
