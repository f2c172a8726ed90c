/**
 * Writes the configuration that points a client at a site. Start at {@link
 * io.cloudlet.app.cli.setup.ClientKind}.
 */
@NullMarked
package io.cloudlet.app.cli.setup;

import org.jspecify.annotations.NullMarked;
