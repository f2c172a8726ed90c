/** Small files that must outlast a loss of power. */
@NullMarked
package io.cloudlet.store.files;

import org.jspecify.annotations.NullMarked;
