/** Calls a node's API for the commands, and words its figures for a terminal. */
@NullMarked
package io.cloudlet.app.cli.client;

import org.jspecify.annotations.NullMarked;
