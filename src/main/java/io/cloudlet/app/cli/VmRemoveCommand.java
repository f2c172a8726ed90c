package io.cloudlet.app.cli;

import io.cloudlet.vmstate.transfer.RetryingApiClient;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code cloudlet vm rm}. */
@Command(
    name = "rm",
    description = "Delete a state in the whole site.",
    footer = {"", VmCommand.TOKEN_NOTE})
final class VmRemoveCommand extends VmCommand {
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
