/**
 * Keeps bodies on disk and in memory, within their quotas, and finds them again after a restart.
 */
@NullMarked
package io.cloudlet.store;

import org.jspecify.annotations.NullMarked;
