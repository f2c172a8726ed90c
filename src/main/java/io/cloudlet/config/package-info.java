/**
 * Reads a node's settings from flags, environment variables and a YAML file, and rejects a wrong
 * one with a message that names it. The entry class is {@link io.cloudlet.config.Settings}.
 */
@NullMarked
package io.cloudlet.config;

import org.jspecify.annotations.NullMarked;
