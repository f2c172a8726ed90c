/**
 * Runs a whole site on one machine, with a sample origin and a load. Start at {@link
 * io.cloudlet.app.cli.demo.DemoCommand}.
 */
@NullMarked
package io.cloudlet.app.cli.demo;

import org.jspecify.annotations.NullMarked;
