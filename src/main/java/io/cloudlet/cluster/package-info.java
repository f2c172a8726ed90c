/** Embedded Infinispan: membership, caches, broadcast, and the authentication of peers. */
@NullMarked
package io.cloudlet.cluster;

import org.jspecify.annotations.NullMarked;
