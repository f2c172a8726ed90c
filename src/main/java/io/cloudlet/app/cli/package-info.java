/** The commands of {@code ./cloudlet}. */
@NullMarked
package io.cloudlet.app.cli;

import org.jspecify.annotations.NullMarked;
