package io.cloudlet.app.cli;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.app.api.vm.VmDocuments;
import io.cloudlet.app.cli.client.NumberFormats;
import io.cloudlet.app.cli.client.ProgressBar;
import io.cloudlet.config.UsageException;
import io.cloudlet.vmstate.HandoffJob;
import io.cloudlet.vmstate.transfer.RetryingApiClient;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code cloudlet vm handoff}. */
@Command(
    name = "handoff",
    description =
        "Have the site of --api pull a state from another. It goes on if this command is stopped.",
    footer = {"", VmCommand.TOKEN_NOTE})
final class VmHandoffCommand extends VmCommand {
  private static final Duration POLL = Duration.ofMillis(100);

  @Parameters(paramLabel = "NAME", description = "The state.")
  String name = "";

  @Option(
      names = "--from",
      paramLabel = "SITE",
      required = true,
      description = "One of the node's --vm-sites. It keeps its copy.")
  String from = "";

  @Option(names = "--force", description = "Replace a version here that is newer.")
  boolean force;

  @Option(names = "--detach", description = "Print the handoff's id, and do not wait.")
  boolean detach;

  @Override
  void run(RetryingApiClient api) throws InterruptedException {
    HandoffJob.HandoffStatus status =
        api.parse(
            api.call(
                "POST",
                "/v1/vm-handoffs",
                Map.of(),
                RetryingApiClient.json(
                    new VmDocuments.HandoffRequest(stateNamed(name).name(), owner, from, force))),
            HandoffJob.HandoffStatus.class);
    if (detach) {
      report(status, status.id());
      return;
    }
    try (ProgressBar bar = new ProgressBar(node.err())) {
      while (List.of("queued", "running").contains(status.state())) {
        bar.of(NumberFormats.size(status.transferred()) + " from " + from)
            .accept((double) status.done() / Math.max(1, status.size()));
        Thread.sleep(POLL.toMillis());
        status = api.get("/v1/vm-handoffs/" + status.id(), HandoffJob.HandoffStatus.class);
      }
    }
    if (!status.state().equals("done")) {
      throw UsageException.failure(
          requireNonNullElse(status.detail(), "the handoff failed; the node's log has the cause"));
    }
    report(
        status,
        "Took "
            + name
            + " from "
            + from
            + ": "
            + NumberFormats.size(status.size())
            + ", of which "
            + NumberFormats.size(status.transferred())
            + " crossed the link. "
            + requireNonNullElse(status.detail(), ""));
  }
}
