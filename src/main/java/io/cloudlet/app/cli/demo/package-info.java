/** A whole site on one machine, with a sample origin and a load. */
@NullMarked
package io.cloudlet.app.cli.demo;

import org.jspecify.annotations.NullMarked;
