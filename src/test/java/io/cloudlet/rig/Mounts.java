package io.cloudlet.rig;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** File systems that only one process sees. */
public final class Mounts {
  private Mounts() {}

  /**
   * A wrapper command that mounts a tmpfs on each folder, with its options. Skips the test if it
   * cannot.
   */
  public static List<String> tmpfsOn(Map<Path, String> options) throws Exception {
    StringBuilder script = new StringBuilder();
    for (Map.Entry<Path, String> mount : options.entrySet()) {
      script.append(
          "mount -t tmpfs -o %s tmpfs '%s' && "
              .formatted(mount.getValue(), Files.createDirectories(mount.getKey())));
    }
    List<String> command =
        List.of("unshare", "--map-root-user", "--mount", "sh", "-c", script + "exec \"$@\"", "sh");
    List<String> trial =
        Stream.of(List.of("env"), command, List.of("true")).flatMap(List::stream).toList();
    assumeTrue(new ProcessBuilder(trial).start().waitFor() == 0, "needs mount namespaces");
    return command;
  }
}
