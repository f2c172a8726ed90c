/** Reads the JSON bodies of API requests, in {@link JsonBodies}. */
@NullMarked
package io.cloudlet.app.api.json;

import org.jspecify.annotations.NullMarked;
