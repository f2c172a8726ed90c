/** The commands of {@code ./cloudlet}. Start at {@link io.cloudlet.app.cli.Main}. */
@NullMarked
package io.cloudlet.app.cli;

import org.jspecify.annotations.NullMarked;
