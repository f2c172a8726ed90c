package io.cloudlet.cli;

import com.fasterxml.jackson.databind.JsonNode;
import io.cloudlet.api.PurgeResource;
import io.cloudlet.cli.client.ApiClient;
import io.cloudlet.config.Refusal;
import io.cloudlet.config.Values;
import io.cloudlet.consistency.Purges;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code cloudlet purge}. */
@Command(
    name = "purge",
    description = "Drop copies on every node of the site, and say which nodes have.",
    footer = {
      "",
      "  cloudlet purge /app.js --prefix /maps/ --tag release-7",
      "",
      NodeFlags.TOKEN_NOTE
    })
final class PurgeCommand implements Callable<Integer> {
  private final Map<String, String> environment;

  @Mixin UrlFlags urls = new UrlFlags();

  @Option(
      names = "--prefix",
      paramLabel = "START",
      description = "Every URL that starts so. May be repeated.")
  List<String> prefixes = new ArrayList<>();

  @Option(
      names = "--tag",
      paramLabel = "TAG",
      description = "Every reply with this Surrogate-Key or Cache-Tag. May be repeated.")
  List<String> tags = new ArrayList<>();

  @Option(
      names = "--soft",
      description = "Only make the copies stale, so that the origin can confirm them.")
  boolean soft;

  @Option(
      names = "--sites",
      paramLabel = "SITE,...",
      description =
          "The other sites that are to purge too; empty for none. Default: all on the broker.")
  @Nullable String sites;

  @Mixin NodeFlags node = new NodeFlags();

  PurgeCommand(Map<String, String> environment) {
    this.environment = environment;
  }

  @Override
  public Integer call() throws InterruptedException {
    List<List<String>> batches = urls.batches();
    if (batches.get(0).isEmpty() && prefixes.isEmpty() && tags.isEmpty()) {
      throw new Refusal("there is nothing to purge; give a URL, --prefix, --tag or --file");
    }
    ApiClient api = node.connect(environment);
    for (int batch = 0; batch < batches.size(); batch++) {
      JsonNode receipt =
          api.call(
              "POST",
              "/v1/purges",
              new PurgeResource.Request(
                  batches.get(batch),
                  batch == 0 ? prefixes : List.of(),
                  batch == 0 ? tags : List.of(),
                  soft,
                  sites == null ? null : Values.items(sites).toList()));
      node.print(
          node.json ? receipt.toString() : report(ApiClient.as(receipt, Purges.Receipt.class)));
    }
    return 0;
  }

  private static String report(Purges.Receipt receipt) {
    return "Purged on "
        + String.join(", ", receipt.reached())
        + "."
        + (receipt.unreached().isEmpty()
            ? ""
            : " Not reached, and to catch up on return: "
                + String.join(", ", receipt.unreached())
                + ".")
        + (receipt.otherSites() ? " On its way to other sites." : "");
  }
}
