/** The site's versioned events, and the two transports that carry them: Kafka and the cluster. */
@NullMarked
package io.cloudlet.cluster.events;

import org.jspecify.annotations.NullMarked;
