package io.cloudlet.app.cli;

import com.fasterxml.jackson.databind.JsonNode;
import io.cloudlet.app.cli.client.ApiClient;
import io.cloudlet.config.UsageException;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

/** {@code cloudlet retire}. */
@Command(
    name = "retire",
    description =
        "Have a node hand its VM states and primaries to the others, before it is removed for good.",
    footer = {
      "",
      "The node then stays up, but not ready. A restart brings it back.",
      NodeFlags.TOKEN_NOTE
    })
final class RetireCommand implements Callable<Integer> {
  private static final Duration POLL_PERIOD = Duration.ofMillis(300);

  private final Map<String, String> environment;
  @Mixin NodeFlags node = new NodeFlags();

  RetireCommand(Map<String, String> environment) {
    this.environment = environment;
  }

  @Override
  public Integer call() throws InterruptedException {
    ApiClient api = node.connect(environment);
    JsonNode status = api.call("POST", "/v1/retirement", null);
    for (String shown = "";
        status.path("state").asText().equals("running");
        status = api.call("GET", "/v1/retirement", null)) {
      if (!node.json && !shown.equals(status.path("detail").asText())) {
        shown = status.path("detail").asText();
        node.print(shown);
      }
      Thread.sleep(POLL_PERIOD.toMillis());
    }
    if (!status.path("state").asText().equals("done")) {
      throw UsageException.failure(
          status.path("state").asText().equals("none")
              ? "the node has restarted meanwhile"
              : status.path("detail").asText());
    }
    node.print(node.json ? status.toPrettyString() : status.path("detail").asText());
    return 0;
  }
}
