package io.cloudlet.consistency;

import io.cloudlet.store.files.StateFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * Stores {@link KnownPeers} in {@code members.json}, so that a restarted node knows which peers to
 * sync with. Reading and writing block. After construction only the replicator's thread may write.
 */
public final class MemberFile {
  private static final KnownPeers.SavedPeers NONE = new KnownPeers.SavedPeers(List.of(), Map.of());

  private final StateFile<KnownPeers.SavedPeers> file;
  private final boolean clustered;
  private final boolean lost;
  private KnownPeers.SavedPeers saved;

  /**
   * Reads the file. {@code expected} says that an earlier run wrote it, so a missing file is a
   * loss.
   */
  public MemberFile(Path folder, boolean clustered, boolean expected) {
    this.clustered = clustered;
    Path path = folder.resolve("members.json");
    boolean existed = Files.exists(path);
    file = new StateFile<>(path, KnownPeers.SavedPeers.class);
    Optional<KnownPeers.SavedPeers> found =
        file.read().filter(members -> members.members() != null);
    lost = clustered && found.isEmpty() && (existed || expected);
    saved = found.orElse(NONE);
  }

  /**
   * Whether the file is damaged or has gone missing. The node then cannot tell which peers may have
   * accepted a purge while it was down.
   */
  public boolean isLost() {
    return lost;
  }

  /** The saved peers. A node without a cluster has none, whatever the file says. */
  KnownPeers.SavedPeers members() {
    return clustered ? saved : NONE;
  }

  /** Writes an empty list if none is saved, so that a later start can tell if the file is lost. */
  public void ensureWritten() {
    if (saved.equals(NONE)) {
      file.write(NONE);
    }
  }

  void save(KnownPeers.SavedPeers members) {
    if (clustered && !members.equals(saved)) {
      file.write(members);
      saved = members;
    }
  }
}
