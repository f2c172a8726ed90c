package io.cloudlet.rig;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * An archive of the classes that a node loads, made once for all tests. It takes a quarter off each
 * start.
 */
final class SharedClasses {
  /** Without the archive, or with one of another build, the JVM starts as usual. */
  static final String OPTION = "-Xlog:disable -XX:SharedArchiveFile=" + archive();

  private SharedClasses() {}

  private static Path archive() {
    try {
      Path archive = Path.of("target", "node-classes-" + Integer.getInteger("fork", 0) + ".jsa");
      Files.deleteIfExists(archive);
      TestNode node =
          new TestNode(
                  "archive",
                  Files.createTempDirectory(Path.of("target"), "archive"),
                  "http://127.0.0.1:" + FreePorts.next())
              .variable("CLOUDLET_CLUSTER_SECRET", Rig.SECRET);
      try (Command run =
          node.launchWith("-Xlog:disable -XX:ArchiveClassesAtExit=" + archive)
              .awaitReady()
              .command()) {
        run.signal("TERM");
        run.exitStatus();
      }
      return archive;
    } catch (IOException | InterruptedException e) {
      throw new IllegalStateException(e);
    }
  }
}
