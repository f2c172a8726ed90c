/**
 * Clients' tokens: JWTs that a provider signs, and the keys that check them. The entry class is
 * {@link io.cloudlet.security.token.TokenVerifier}.
 */
@NullMarked
package io.cloudlet.security.token;

import org.jspecify.annotations.NullMarked;
