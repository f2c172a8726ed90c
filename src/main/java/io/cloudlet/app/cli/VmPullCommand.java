package io.cloudlet.app.cli;

import static java.util.Objects.requireNonNull;

import io.cloudlet.app.cli.client.NumberFormats;
import io.cloudlet.app.cli.client.ProgressBar;
import io.cloudlet.app.node.ThreadPools;
import io.cloudlet.config.UsageException;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.catalog.StateName;
import io.cloudlet.vmstate.catalog.StateRecord;
import io.cloudlet.vmstate.catalog.StateVersion;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.transfer.RetryingApiClient;
import io.cloudlet.vmstate.transfer.SeedFile;
import io.cloudlet.vmstate.transfer.SparseFileWriter;
import io.cloudlet.vmstate.transfer.StatePull;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code cloudlet vm pull}. */
@Command(
    name = "pull",
    description =
        "Write a state to a sparse file. It grows as FILE.part, from which a pull that was cut off goes on.",
    footer = {"", VmCommand.TOKEN_NOTE})
final class VmPullCommand extends VmCommand {
  private record Pulled(String name, long size, Sha256 sha256, long transferred) {}

  @Parameters(index = "0", paramLabel = "NAME", description = "The state.")
  String name = "";

  @Parameters(
      index = "1",
      paramLabel = "FILE",
      description = "It is replaced once all has arrived.")
  String file = "";

  @Option(
      names = "--seed",
      paramLabel = "FILE",
      description =
          "A file that has much of the state, such as an earlier version. It may be FILE.")
  @Nullable String seed;

  @Override
  void run(RetryingApiClient api) {
    requireZstd();
    StateName state = stateNamed(name);
    Path path = Path.of(file).toAbsolutePath();
    if (Files.exists(path) && !Files.isRegularFile(path)) {
      throw new UsageException(file + " is no regular file; 'curl' can write a stream");
    }
    if (seed != null && !Files.isRegularFile(Path.of(seed))) {
      throw new UsageException("--seed: there is no file " + seed);
    }
    StateVersion content = contentOf(api, state);
    try (ProgressBar bar = new ProgressBar(node.err());
        SeedFile chunks =
            seed == null
                ? null
                : new SeedFile(
                    Path.of(seed), requireNonNull(path.getParent()), bar.of("reading the seed"))) {
      for (int tries = 1; ; tries++) {
        try (SparseFileWriter download =
            new SparseFileWriter(
                path,
                content,
                chunks,
                done -> bar.of(NumberFormats.size(api.bytesMoved()) + " fetched").accept(done))) {
          new StatePull(api, state.target("/chunks"), content)
              .into(download, ThreadPools.pool("pull", 4, 4));
          download.complete();
          break;
        } catch (Problem failure) {
          if (failure.status() != 412 || tries == MAX_TRIES) {
            throw failure;
          }
          content = contentOf(api, state);
        }
      }
    } catch (IOException e) {
      throw unwritable(e);
    } catch (UncheckedIOException e) {
      throw unwritable(requireNonNull(e.getCause()));
    }
    report(
        new Pulled(name, content.size(), content.sha256(), api.bytesMoved()),
        "Pulled "
            + name
            + ": "
            + NumberFormats.size(content.size())
            + ", of which "
            + NumberFormats.size(api.bytesMoved())
            + " fetched; SHA-256 "
            + content.sha256());
  }

  private UsageException unwritable(IOException cause) {
    return UsageException.failure(
        "cannot use "
            + (cause instanceof FileSystemException named ? named.getFile() : file)
            + ": "
            + UsageException.reasonOf(cause));
  }

  private static StateVersion contentOf(RetryingApiClient api, StateName name) {
    return requireNonNull(api.get(name.target("/record"), StateRecord.class).content());
  }
}
