/**
 * Versioned events, and the two transports that carry them: Kafka and the Infinispan cluster. Start
 * at {@link io.cloudlet.cluster.events.EventBus}. {@link io.cloudlet.cluster.events.EventType}
 * lists the events.
 *
 * <p>Discovery and dissemination events stay in their site, and may be lost. With Kafka, {@link
 * io.cloudlet.cluster.events.SiteEventRouter} picks their transport. Purges and the provider's
 * events span sites, and must not be missed: {@link io.cloudlet.cluster.events.Outbox} keeps a
 * purge until the broker has it, and {@link io.cloudlet.cluster.events.OffsetTracker} records how
 * far this node has applied both topics.
 */
@NullMarked
package io.cloudlet.cluster.events;

import org.jspecify.annotations.NullMarked;
