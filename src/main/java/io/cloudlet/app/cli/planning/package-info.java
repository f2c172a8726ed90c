/** The commands that work out what a site would cost, without running one. */
@NullMarked
package io.cloudlet.app.cli.planning;

import org.jspecify.annotations.NullMarked;
