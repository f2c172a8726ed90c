/**
 * The plugin interface for replacement policies, and the built-in policies. A policy implements
 * {@link io.cloudlet.replacement.ReplacementPolicy} and is registered by a {@link
 * io.cloudlet.replacement.PolicyProvider}. It does no I/O: it is given values and returns
 * decisions.
 */
@NullMarked
package io.cloudlet.replacement;

import org.jspecify.annotations.NullMarked;
