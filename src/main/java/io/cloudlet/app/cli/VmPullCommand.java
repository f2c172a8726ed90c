package io.cloudlet.cli;

import static java.util.Objects.requireNonNull;

import io.cloudlet.cli.client.Figures;
import io.cloudlet.cli.client.ProgressBar;
import io.cloudlet.config.Refusal;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.node.Threads;
import io.cloudlet.vmstate.chunk.Hash;
import io.cloudlet.vmstate.register.Content;
import io.cloudlet.vmstate.register.State;
import io.cloudlet.vmstate.register.StateName;
import io.cloudlet.vmstate.remote.Download;
import io.cloudlet.vmstate.remote.Link;
import io.cloudlet.vmstate.remote.Pull;
import io.cloudlet.vmstate.remote.Seed;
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
  private record Pulled(String name, long size, Hash sha256, long transferred) {}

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
  void run(Link link) {
    requireZstd();
    StateName state = stateNamed(name);
    Path path = Path.of(file).toAbsolutePath();
    if (Files.exists(path) && !Files.isRegularFile(path)) {
      throw new Refusal(file + " is no regular file; 'curl' can write a stream");
    }
    if (seed != null && !Files.isRegularFile(Path.of(seed))) {
      throw new Refusal("--seed: there is no file " + seed);
    }
    Content content = contentOf(link, state);
    try (ProgressBar bar = new ProgressBar(node.err());
        Seed chunks =
            seed == null
                ? null
                : new Seed(
                    Path.of(seed), requireNonNull(path.getParent()), bar.of("reading the seed"))) {
      for (int tries = 1; ; tries++) {
        try (Download download =
            new Download(
                path,
                content,
                chunks,
                done -> bar.of(Figures.size(link.bytesMoved()) + " fetched").accept(done))) {
          new Pull(link, state.target("/chunks"), content)
              .into(download, Threads.pool("pull", 4, 4));
          download.complete();
          break;
        } catch (Problem failure) {
          if (failure.status() != 412 || tries == MOST_TRIES) {
            throw failure;
          }
          content = contentOf(link, state);
        }
      }
    } catch (IOException e) {
      throw unwritable(e);
    } catch (UncheckedIOException e) {
      throw unwritable(requireNonNull(e.getCause()));
    }
    report(
        new Pulled(name, content.size(), content.sha256(), link.bytesMoved()),
        "Pulled "
            + name
            + ": "
            + Figures.size(content.size())
            + ", of which "
            + Figures.size(link.bytesMoved())
            + " fetched; SHA-256 "
            + content.sha256());
  }

  private Refusal unwritable(IOException cause) {
    return Refusal.failure(
        "cannot use "
            + (cause instanceof FileSystemException named ? named.getFile() : file)
            + ": "
            + Refusal.reasonOf(cause));
  }

  private static Content contentOf(Link link, StateName name) {
    return requireNonNull(link.get(name.target("/record"), State.class).content());
  }
}
