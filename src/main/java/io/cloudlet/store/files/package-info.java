/**
 * Small files that must survive a loss of power: {@link io.cloudlet.store.files.StateFile} for a
 * document that is replaced whole, and {@link io.cloudlet.store.files.Journal} for one that is
 * appended to.
 */
@NullMarked
package io.cloudlet.store.files;

import org.jspecify.annotations.NullMarked;
