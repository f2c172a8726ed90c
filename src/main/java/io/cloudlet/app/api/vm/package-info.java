/**
 * Routes of the API that stream, and that clients may call too. They run on threads of their own,
 * outside Jakarta REST.
 */
@NullMarked
package io.cloudlet.app.api.vm;

import org.jspecify.annotations.NullMarked;
