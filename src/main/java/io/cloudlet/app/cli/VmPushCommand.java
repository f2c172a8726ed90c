package io.cloudlet.cli;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.cloudlet.api.streaming.VmDocuments;
import io.cloudlet.cli.client.Figures;
import io.cloudlet.cli.client.ProgressBar;
import io.cloudlet.config.Given;
import io.cloudlet.config.Refusal;
import io.cloudlet.config.Values;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.vmstate.register.Content;
import io.cloudlet.vmstate.remote.Link;
import io.cloudlet.vmstate.remote.Push;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code cloudlet vm push}. */
@Command(
    name = "push",
    description =
        "Store a file as a state. Only the chunks that the site lacks are sent, so a push that was cut off goes on.",
    footer = {"", VmCommand.TOKEN_NOTE})
final class VmPushCommand extends VmCommand {
  @Parameters(index = "0", paramLabel = "NAME", description = "The state.")
  String name = "";

  @Parameters(index = "1", paramLabel = "FILE", description = "Its bytes, up to 64 GiB.")
  String file = "";

  @Option(
      names = "--ttl",
      paramLabel = "TIME",
      description = "When it expires, such as 7d. Default: never.")
  @Nullable String ttl;

  @Option(names = "--if-match", paramLabel = "SHA256", description = "Replace only this version.")
  @Nullable String version;

  @Override
  void run(Link link) {
    requireZstd();
    String target =
        stateNamed(name).target("/uploads")
            + (ttl == null
                ? ""
                : "&ttl=" + new Given(ttl, "--ttl").as(Values::lifetime).toMillis() + "ms");
    Path path = Path.of(file);
    if (Files.exists(path) && !Files.isRegularFile(path)) {
      throw new Refusal(file + " is no regular file; 'curl -T' can send a stream");
    }
    byte[] receipt;
    try (FileChannel bytes = FileChannel.open(path);
        ProgressBar bar = new ProgressBar(node.err())) {
      long size = bytes.size();
      if (size > Content.LARGEST) {
        throw new Refusal(file + ": a state may have at most 64 GiB");
      }
      receipt =
          send(
              () ->
                  new Push(
                      link,
                      bytes,
                      target,
                      ifMatch(version),
                      offset ->
                          bar.of(Figures.size(link.bytesMoved()) + " sent")
                              .accept(Math.min(1, (double) offset / size))));
    } catch (IOException e) {
      throw new Refusal("cannot read " + file + ": " + Refusal.reasonOf(e));
    }
    VmDocuments.Item state = link.parse(receipt, VmDocuments.Item.class);
    report(
        link.parse(receipt, ObjectNode.class).put("transferred", link.bytesMoved()),
        "Pushed "
            + name
            + ": "
            + Figures.size(state.size())
            + ", of which "
            + Figures.size(link.bytesMoved())
            + " sent and "
            + Figures.size(state.storedBytes())
            + " stored; SHA-256 "
            + state.sha256());
  }

  private static byte[] send(Supplier<Push> opener) throws IOException {
    for (int tries = 1; ; tries++) {
      Push push = opener.get();
      try {
        return push.run();
      } catch (Problem failure) {
        if (failure.status() == 409) {
          push.abandon();
        }
        if (failure.status() != 410 || tries == MOST_TRIES) {
          throw failure;
        }
      }
    }
  }
}
