/**
 * Keeps objects on disk and in memory, within their quotas, and finds them again after a restart.
 * The entry class is {@link io.cloudlet.store.ObjectStore}; {@link io.cloudlet.store.MemoryTier}
 * holds the hottest small bodies.
 */
@NullMarked
package io.cloudlet.store;

import org.jspecify.annotations.NullMarked;
