/**
 * The commands that estimate what a site would cost without running one: {@link
 * io.cloudlet.app.cli.planning.SimulateCommand} and {@link
 * io.cloudlet.app.cli.planning.AdviseCommand}.
 */
@NullMarked
package io.cloudlet.app.cli.planning;

import org.jspecify.annotations.NullMarked;
