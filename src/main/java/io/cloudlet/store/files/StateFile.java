package io.cloudlet.store.files;

import static io.cloudlet.store.files.JsonFormat.JSON;
import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.databind.JsonNode;
import io.cloudlet.config.UsageException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Optional;
import org.jboss.logging.Logger;

/** A small JSON document in the data folder, replaced as a whole. Every call blocks. */
public final class StateFile<T> {
  private static final Logger LOG = Logger.getLogger(StateFile.class);
  private static final int VERSION = 1;

  private final Path path;
  private final Class<T> type;

  public StateFile(Path path, Class<T> type) {
    this.path = path;
    this.type = type;
  }

  /**
   * Reads the document. The result is empty if there is no file, or if it cannot be read; such a
   * file is logged and renamed to end in {@code .damaged}.
   */
  public Optional<T> read() {
    if (!Files.exists(path)) {
      return Optional.empty();
    }
    try {
      JsonNode document = JSON.readTree(path.toFile());
      if (document.path("version").asInt() != VERSION) {
        throw new IOException("it is not of version " + VERSION);
      }
      return Optional.ofNullable(JSON.treeToValue(document.get("data"), type));
    } catch (IOException | IllegalArgumentException e) {
      setAside(path, e);
      return Optional.empty();
    }
  }

  static void setAside(Path path, Exception cause) {
    Path aside = path.resolveSibling(path.getFileName() + ".damaged");
    LOG.warnf(
        "Cannot read %s, and moving it to %s: %s",
        path, aside.getFileName(), String.valueOf(cause.getMessage()).replaceAll("\\s+", " "));
    try {
      Files.move(path, aside, StandardCopyOption.REPLACE_EXISTING);
    } catch (IOException e) {
      LOG.warnf("Cannot move %s: %s", path, UsageException.reasonOf(e));
    }
  }

  /** Replaces the document atomically. Once it returns, the document survives a loss of power. */
  public synchronized void write(T data) {
    try {
      replace(
          path,
          JSON.writeValueAsBytes(
              JSON.createObjectNode().put("version", VERSION).putPOJO("data", data)));
    } catch (IOException e) {
      throw new UncheckedIOException("cannot write " + path + ": " + UsageException.reasonOf(e), e);
    }
  }

  /** As {@link #write}, and only this user can read it. */
  public synchronized void writeSecret(T data) {
    try {
      Files.deleteIfExists(draftOf(path));
      DiskReserve.write(
          path,
          0,
          () ->
              Files.createFile(
                  draftOf(path),
                  PosixFilePermissions.asFileAttribute(
                      PosixFilePermissions.fromString("rw-------"))));
    } catch (IOException e) {
      throw new UncheckedIOException("cannot write " + path + ": " + UsageException.reasonOf(e), e);
    }
    write(data);
  }

  private static Path draftOf(Path path) {
    return path.resolveSibling(path.getFileName() + ".new");
  }

  static void replace(Path path, byte[] bytes) throws IOException {
    Path draft = draftOf(path);
    try {
      DiskReserve.write(path, bytes.length, () -> sync(Files.write(draft, bytes)));
    } catch (IOException e) {
      // A partial file would occupy the space that the next attempt needs.
      if (Files.isRegularFile(draft)) {
        draft.toFile().delete();
      }
      throw e;
    }
    Files.move(draft, path, StandardCopyOption.ATOMIC_MOVE);
    sync(requireNonNull(path.toAbsolutePath().getParent()));
  }

  /** Flushes a file to the disk. For a folder, this makes its deletions and renames durable. */
  public static void sync(Path fileOrFolder) throws IOException {
    try (FileChannel channel = FileChannel.open(fileOrFolder)) {
      channel.force(true);
    }
  }
}
