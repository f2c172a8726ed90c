/** Clients' tokens: JWTs that a provider signs, and the keys that check them. */
@NullMarked
package io.cloudlet.security.token;

import org.jspecify.annotations.NullMarked;
