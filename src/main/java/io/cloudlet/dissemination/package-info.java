/** Spreads knowledge of demand through the site. */
@NullMarked
package io.cloudlet.dissemination;

import org.jspecify.annotations.NullMarked;
