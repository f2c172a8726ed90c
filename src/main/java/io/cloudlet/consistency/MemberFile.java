package io.cloudlet.consistency;

import io.cloudlet.durable.StateFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** The peers that a restarted node must hear from, as kept on disk. Every call blocks. */
public final class MemberFile {
  private static final Roster.Members NONE = new Roster.Members(List.of(), Map.of());

  private final StateFile<Roster.Members> file;
  private final boolean clustered;
  private final boolean lost;
  private Roster.Members saved;

  /** {@code expected} says that the file was written before. */
  public MemberFile(Path folder, boolean clustered, boolean expected) {
    this.clustered = clustered;
    Path path = folder.resolve("members.json");
    boolean existed = Files.exists(path);
    file = new StateFile<>(path, Roster.Members.class);
    Optional<Roster.Members> found = file.read().filter(members -> members.members() != null);
    lost = clustered && found.isEmpty() && (existed || expected);
    saved = found.orElse(NONE);
  }

  /** If so, the node cannot tell who may have taken a purge while it was away. */
  public boolean isLost() {
    return lost;
  }

  /** A node without a cluster has no one to hear from, whatever its folder says. */
  Roster.Members members() {
    return clustered ? saved : NONE;
  }

  /** Makes sure of a file, so that a later start can miss it. */
  public void ensureWritten() {
    if (saved.equals(NONE)) {
      file.write(NONE);
    }
  }

  void save(Roster.Members members) {
    if (clustered && !members.equals(saved)) {
      file.write(members);
      saved = members;
    }
  }
}
