/**
 * Finds nodes that keep other objects than the site's policy would, or that decline their peers'
 * requests. The entry class is {@link io.cloudlet.incentives.audit.Auditor}.
 */
@NullMarked
package io.cloudlet.incentives.audit;

import org.jspecify.annotations.NullMarked;
