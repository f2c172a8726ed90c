/**
 * The operator's certificates: {@link io.cloudlet.security.tls.ServerCertificate} is presented to
 * clients, and {@link io.cloudlet.security.tls.OriginTrust} says which are trusted for origins.
 */
@NullMarked
package io.cloudlet.security.tls;

import org.jspecify.annotations.NullMarked;
