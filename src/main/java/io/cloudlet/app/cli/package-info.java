/** The commands of {@code ./cloudlet}. */
@NullMarked
package io.cloudlet.cli;

import org.jspecify.annotations.NullMarked;
