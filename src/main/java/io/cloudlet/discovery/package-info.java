/** Who holds an object or is fetching it, and who is nearest. */
@NullMarked
package io.cloudlet.discovery;

import org.jspecify.annotations.NullMarked;
