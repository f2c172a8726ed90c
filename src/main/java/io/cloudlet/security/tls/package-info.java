/** The operator's certificates: the one shown to clients, and those trusted for origins. */
@NullMarked
package io.cloudlet.security.tls;

import org.jspecify.annotations.NullMarked;
