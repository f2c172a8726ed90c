/**
 * Decides which objects the site should hold before clients request them. {@link
 * io.cloudlet.dissemination.SiteDemand} shares demand between nodes, {@link
 * io.cloudlet.dissemination.PrimaryBalancer} moves primary copies, {@link
 * io.cloudlet.dissemination.Prefetcher} runs prefetch jobs, and {@link
 * io.cloudlet.dissemination.EarlyRefresher} revalidates popular objects before they expire.
 */
@NullMarked
package io.cloudlet.dissemination;

import org.jspecify.annotations.NullMarked;
