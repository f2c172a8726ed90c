package io.cloudlet.core.purge;

import java.util.List;
import java.util.Map;

/**
 * What one node sends another: its version vector, the number of each source's records that it has
 * retired, and records that the other node lacks.
 */
public record PurgeDelta(VersionVector known, Map<String, Long> retired, List<PurgeRecord> marks) {}
