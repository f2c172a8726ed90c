/**
 * Request collapsing, and the streaming of one response to many readers while it is written to the
 * store. Start at {@link io.cloudlet.proxy.fill.RequestCollapser}.
 *
 * <p>On a miss, a request atomically joins a suitable {@link io.cloudlet.proxy.fill.SharedFetch} or
 * registers a new one and becomes its leader. Only the leader goes to a peer or the origin. The
 * others wait for the response head, on their own event loops. Then one of three things happens:
 *
 * <ul>
 *   <li>The response is storable. The leader starts a {@link io.cloudlet.proxy.fill.CacheFill}, and
 *       each waiter that it suits attaches as a reader. Readers stream the body as it arrives, and
 *       later requests can attach too.
 *   <li>There is nothing to share, because the response is private or a stored copy was
 *       revalidated. The waiters look in the store again, and fetch for themselves if they must.
 *   <li>The fetch fails. Each waiter gets the cause, and decides whether to retry.
 * </ul>
 *
 * <p>A fill's shared fetch stays registered until the body is committed, so a request finds the
 * object either here or in the store. It is unregistered earlier if the fill fails, can no longer
 * supply the start of the body, or is invalidated. A fill does not depend on its leader's client:
 * it goes on while it has any reader, and {@link io.cloudlet.proxy.fill.BackgroundFillLimit} bounds
 * those that have none.
 */
@NullMarked
package io.cloudlet.proxy.fill;

import org.jspecify.annotations.NullMarked;
