/**
 * Keeps the catalog, which says which VM states a site has. Every node stores the whole catalog.
 * The newer record of a name wins, and the loser of two concurrent writes is kept under another
 * name. Changes enter through {@link io.cloudlet.vmstate.catalog.ReplicatedCatalog}.
 */
@NullMarked
package io.cloudlet.vmstate.catalog;

import org.jspecify.annotations.NullMarked;
