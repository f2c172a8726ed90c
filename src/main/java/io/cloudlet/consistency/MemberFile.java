package io.cloudlet.consistency;

import io.cloudlet.store.files.StateFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** The peers that a restarted node must hear from, as kept on disk. Every call blocks. */
public final class MemberFile {
  private static final KnownPeers.SavedPeers NONE = new KnownPeers.SavedPeers(List.of(), Map.of());

  private final StateFile<KnownPeers.SavedPeers> file;
  private final boolean clustered;
  private final boolean lost;
  private KnownPeers.SavedPeers saved;

  /** {@code expected} says that the file was written before. */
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

  /** If so, the node cannot tell who may have taken a purge while it was away. */
  public boolean isLost() {
    return lost;
  }

  /** A node without a cluster has no one to hear from, whatever its folder says. */
  KnownPeers.SavedPeers members() {
    return clustered ? saved : NONE;
  }

  /** Makes sure of a file, so that a later start can miss it. */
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
