package io.cloudlet.rig;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * The wall clock of one node, which a test can set while the node runs or between its runs. The
 * monotonic clock and the times of files stay true. It uses libfaketime, and without that the test
 * is skipped outside CI.
 */
public final class FakeClock {
  private final Path file;

  private FakeClock(Path file) {
    this.file = file;
  }

  /** Call this before the node starts. The clock is right until it is set. */
  public static FakeClock of(TestNode node) throws IOException {
    Optional<Path> library = library();
    assumeTrue(library.isPresent() || System.getenv("CI") != null, "needs faketime");
    FakeClock clock = new FakeClock(node.dataDir().resolveSibling(node.name() + ".clock"));
    clock.setOffset(Duration.ZERO);
    node.variable("LD_PRELOAD", library.orElseThrow().toString())
        .variable("FAKETIME_TIMESTAMP_FILE", clock.file.toString())
        .variable("FAKETIME_CACHE_DURATION", "1")
        .variable("FAKETIME_DONT_FAKE_MONOTONIC", "1")
        // With this fix on, each timed wait of the JVM returns at once.
        .variable("FAKETIME_FORCE_MONOTONIC_FIX", "0")
        .variable("NO_FAKE_STAT", "1");
    return clock;
  }

  private static Optional<Path> library() throws IOException {
    try (Stream<Path> folders = Files.list(Path.of("/usr/lib"))) {
      return folders
          .map(folder -> folder.resolve("faketime/libfaketimeMT.so.1"))
          .filter(Files::exists)
          .findFirst();
    }
  }

  /**
   * Puts the clock so far ahead of the true time, or behind it if negative, in whole seconds. A
   * running node sees the change within two seconds, so wait for its effect.
   */
  public void setOffset(Duration offset) throws IOException {
    Path draft = file.resolveSibling(file.getFileName() + ".new");
    Files.writeString(draft, "%+d\n".formatted(offset.toSeconds()));
    Files.move(draft, file, StandardCopyOption.ATOMIC_MOVE);
  }
}
