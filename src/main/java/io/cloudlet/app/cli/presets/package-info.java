/**
 * Describes the presets, and finds the mirrors that a machine's clients use. Start at {@link
 * io.cloudlet.app.cli.presets.PresetSummary} and {@link
 * io.cloudlet.app.cli.presets.MirrorDetector}.
 */
@NullMarked
package io.cloudlet.app.cli.presets;

import org.jspecify.annotations.NullMarked;
