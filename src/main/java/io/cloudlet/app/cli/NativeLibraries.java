package io.cloudlet.app.cli;

import io.cloudlet.store.files.Folders;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Picks the folder into which zstd, Netty and Kafka's compressors unpack their native code. They
 * all take the temporary folder, which may be read-only, full or mounted {@code noexec}.
 */
final class NativeLibraries {
  static final String NO_FOLDER =
      "no folder allows a library to be written and loaded; set TMPDIR to one that is not read-only, full or noexec";

  private static final long MIN_FREE_BYTES = 8 << 20;
  private static final String TEMPORARY_FOLDER = "java.io.tmpdir";
  private static final List<String> FOLDER_PROPERTIES =
      List.of("ZstdTempFolder", "io.netty.native.workdir", "org.xerial.snappy.tempdir");

  private NativeLibraries() {}

  /**
   * Call this before any of them loads. Returns false if no folder will do.
   *
   * @param own a folder that belongs to the command; it is emptied and created if the temporary
   *     folder is unusable
   */
  static boolean chooseFolder(Map<String, String> environment, @Nullable Path own) {
    if (allowsLibraries(Path.of(System.getProperty(TEMPORARY_FOLDER)))) {
      return true;
    }
    if (own != null) {
      // A crash leaves libraries behind.
      Folders.delete(own);
      boolean unused = own.toFile().mkdir();
    }
    Optional<String> folder =
        Stream.of(
                environment.get("TMPDIR"),
                own == null ? null : own.toString(),
                environment.get("XDG_RUNTIME_DIR"),
                environment.get("HOME"),
                "/var/tmp",
                "/dev/shm",
                new File(System.getProperty("java.class.path")).getParent(),
                ".")
            .filter(name -> name != null && !name.isEmpty() && allowsLibraries(Path.of(name)))
            .map(name -> Path.of(name).toAbsolutePath().toString())
            .findFirst();
    folder.ifPresent(
        name -> {
          System.setProperty(TEMPORARY_FOLDER, name);
          FOLDER_PROPERTIES.forEach(property -> System.getProperties().putIfAbsent(property, name));
        });
    return folder.isPresent();
  }

  // On a noexec mount, a file is not executable whatever its mode says.
  private static boolean allowsLibraries(Path folder) {
    try {
      File probe = Files.createTempFile(folder, ".cloudlet-", "").toFile();
      try {
        return probe.setExecutable(true)
            && probe.canExecute()
            && probe.getUsableSpace() >= MIN_FREE_BYTES;
      } finally {
        boolean unused = probe.delete();
      }
    } catch (IOException e) {
      return false;
    }
  }
}
