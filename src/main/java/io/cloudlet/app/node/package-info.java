/**
 * Assembles one node from the other packages, starts it and stops it. Start at {@link
 * io.cloudlet.app.node.Node}. Each class named {@code ...Module} wires one part of the node and
 * schedules its background work.
 */
@NullMarked
package io.cloudlet.app.node;

import org.jspecify.annotations.NullMarked;
