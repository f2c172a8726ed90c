/**
 * Lists the manifests and blobs of a container image, for a prefetch. Start at {@link
 * io.cloudlet.dissemination.image.ImageLister}.
 */
@NullMarked
package io.cloudlet.dissemination.image;

import org.jspecify.annotations.NullMarked;
