/** Finds nodes whose holdings or service stray from the site's policy. */
@NullMarked
package io.cloudlet.incentives.audit;

import org.jspecify.annotations.NullMarked;
