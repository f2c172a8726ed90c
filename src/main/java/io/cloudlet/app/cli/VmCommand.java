package io.cloudlet.app.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.cloudlet.config.Setting;
import io.cloudlet.config.SettingParsers;
import io.cloudlet.config.SettingValue;
import io.cloudlet.config.UsageException;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.catalog.StateName;
import io.cloudlet.vmstate.chunk.MalformedDataException;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.transfer.RetryingApiClient;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The base of the {@code cloudlet vm} commands, with their common flags and error handling. */
abstract class VmCommand implements Callable<Integer> {
  static final String TOKEN_NOTE =
      "The token is CLOUDLET_TOKEN, a client's; or else the operator's.";

  /** How many times a transfer is tried, when the node has restarted or the state has changed. */
  static final int MAX_TRIES = 4;

  @Command(
      name = "vm",
      description =
          "Store, fetch and hand off VM states: disk images, memory images and migration streams.",
      synopsisSubcommandLabel = "COMMAND",
      footer = {
        "",
        "  cloudlet vm push alice alice.mig",
        "  cloudlet vm pull alice alice.mig --seed base.mig",
        "  cloudlet vm handoff alice --from harbour",
        "",
        TOKEN_NOTE
      })
  static final class Group {}

  @Option(
      names = "--owner",
      paramLabel = "NAME",
      description = "For the operator: the client whose states are meant.")
  @Nullable String owner;

  @Option(
      names = "--retry-for",
      paramLabel = "TIME",
      description = "For how long to try again when the link breaks. Default: 2m.")
  String retryFor = "2m";

  @Mixin NodeFlags node = new NodeFlags();

  private Map<String, String> environment = Map.of();

  static CommandLine group(Map<String, String> environment) {
    CommandLine group = new CommandLine(new Group());
    for (VmCommand command :
        List.of(
            new VmPushCommand(),
            new VmPullCommand(),
            new VmListCommand(),
            new VmRemoveCommand(),
            new VmHandoffCommand())) {
      command.environment = environment;
      group.addSubcommand(SettingFlags.command(command, List.of(Setting.DATA_DIR)));
    }
    return group;
  }

  abstract void run(RetryingApiClient api) throws InterruptedException;

  @Override
  public Integer call() throws InterruptedException {
    try {
      run(
          new RetryingApiClient(
              node.addressForAClient(environment),
              new SettingValue(retryFor, "--retry-for").as(SettingParsers::lifetime),
              bytes -> {}));
      return 0;
    } catch (Problem problem) {
      String detail = String.valueOf(problem.getMessage());
      throw problem.status() == 400
          ? new UsageException(detail)
          : UsageException.failure(
              detail
                  + (problem.status() == 401
                      ? " Set CLOUDLET_TOKEN or CLOUDLET_ADMIN_TOKEN, or give the node's --data-dir."
                      : ""));
    } catch (MalformedDataException malformed) {
      throw UsageException.failure("the node's reply is not valid: " + malformed.getMessage());
    }
  }

  /**
   * Fails unless zstd's native library has a usable folder. Commands that handle chunks need it.
   */
  void requireZstd() {
    if (!NativeLibraries.chooseFolder(environment, null)) {
      throw UsageException.failure(NativeLibraries.NO_FOLDER);
    }
  }

  StateName stateNamed(String name) {
    return new SettingValue(name, "'" + name + "'")
        .as(text -> new StateName(requireNonNullElse(owner, ""), text));
  }

  static Map<String, String> ifMatch(@Nullable String sha256) {
    return sha256 == null
        ? Map.of()
        : Map.of(
            "If-Match",
            "\""
                + new SettingValue(sha256.replace("\"", ""), "--if-match").as(Sha256::parse)
                + "\"");
  }

  void report(Object document, String line) {
    node.print(node.json ? new String(RetryingApiClient.json(document), UTF_8) : line);
  }

  /** {@code cloudlet vm rm}. */
  @Command(
      name = "rm",
      description = "Delete a state in the whole site.",
      footer = {"", TOKEN_NOTE})
  static final class VmRemoveCommand extends VmCommand {
    @Parameters(paramLabel = "NAME", description = "The state.")
    String name = "";

    @Option(names = "--if-match", paramLabel = "SHA256", description = "Delete only this version.")
    @Nullable String version;

    @Override
    void run(RetryingApiClient api) {
      api.call("DELETE", stateNamed(name).target(""), ifMatch(version), new byte[0]);
      report(Map.of("deleted", name), "Deleted " + name);
    }
  }
}
