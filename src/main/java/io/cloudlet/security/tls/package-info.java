/** The operator's certificates: the one shown to clients, and those trusted for origins. */
@NullMarked
package io.cloudlet.tls;

import org.jspecify.annotations.NullMarked;
