/**
 * Reads a node's settings from flags, variables and a YAML file, and refuses wrong ones by name.
 */
@NullMarked
package io.cloudlet.config;

import org.jspecify.annotations.NullMarked;
