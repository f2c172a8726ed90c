/**
 * What the commands use to call a node's API and to format its statistics for a terminal. Start at
 * {@link io.cloudlet.app.cli.client.ApiClient}.
 */
@NullMarked
package io.cloudlet.app.cli.client;

import org.jspecify.annotations.NullMarked;
