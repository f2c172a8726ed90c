/** The replacement plugin interface and the built-in policies: values in, decisions out. */
@NullMarked
package io.cloudlet.replacement;

import org.jspecify.annotations.NullMarked;
