/** Taking a state in: sharing its chunks with the site's, packing the rest, and committing it. */
@NullMarked
package io.cloudlet.vmstate.upload;

import org.jspecify.annotations.NullMarked;
