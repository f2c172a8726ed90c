package io.cloudlet.app.cli;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.cloudlet.app.api.vm.VmDocuments;
import io.cloudlet.app.cli.client.NumberFormats;
import io.cloudlet.app.cli.client.ProgressBar;
import io.cloudlet.config.SettingParsers;
import io.cloudlet.config.SettingValue;
import io.cloudlet.config.UsageException;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.catalog.StateVersion;
import io.cloudlet.vmstate.transfer.RetryingApiClient;
import io.cloudlet.vmstate.transfer.StatePush;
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
  void run(RetryingApiClient api) {
    requireZstd();
    String target =
        stateNamed(name).target("/uploads")
            + (ttl == null
                ? ""
                : "&ttl="
                    + new SettingValue(ttl, "--ttl").as(SettingParsers::lifetime).toMillis()
                    + "ms");
    Path path = Path.of(file);
    if (Files.exists(path) && !Files.isRegularFile(path)) {
      throw new UsageException(file + " is no regular file; 'curl -T' can send a stream");
    }
    byte[] response;
    try (FileChannel bytes = FileChannel.open(path);
        ProgressBar bar = new ProgressBar(node.err())) {
      long size = bytes.size();
      if (size > StateVersion.MAX_SIZE) {
        throw new UsageException(file + ": a state may have at most 64 GiB");
      }
      response =
          send(
              () ->
                  new StatePush(
                      api,
                      bytes,
                      target,
                      ifMatch(version),
                      offset ->
                          bar.of(NumberFormats.size(api.bytesMoved()) + " sent")
                              .accept(Math.min(1, (double) offset / size))));
    } catch (IOException e) {
      throw new UsageException("cannot read " + file + ": " + UsageException.reasonOf(e));
    }
    VmDocuments.VmStateItem state = api.parse(response, VmDocuments.VmStateItem.class);
    report(
        api.parse(response, ObjectNode.class).put("transferred", api.bytesMoved()),
        "Pushed "
            + name
            + ": "
            + NumberFormats.size(state.size())
            + ", of which "
            + NumberFormats.size(api.bytesMoved())
            + " sent and "
            + NumberFormats.size(state.storedBytes())
            + " stored; SHA-256 "
            + state.sha256());
  }

  private static byte[] send(Supplier<StatePush> opener) throws IOException {
    for (int tries = 1; ; tries++) {
      StatePush push = opener.get();
      try {
        return push.run();
      } catch (Problem failure) {
        if (failure.status() == 409) {
          push.abandon();
        }
        if (failure.status() != 410 || tries == MAX_TRIES) {
          throw failure;
        }
      }
    }
  }
}
