/**
 * Receives a VM state: it deduplicates the chunks against the site's, packs the new ones, and
 * commits the state to the catalog. An upload starts at {@link
 * io.cloudlet.vmstate.upload.StateUploads}.
 */
@NullMarked
package io.cloudlet.vmstate.upload;

import org.jspecify.annotations.NullMarked;
