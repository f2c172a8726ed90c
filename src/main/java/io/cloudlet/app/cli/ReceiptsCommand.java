package io.cloudlet.app.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import io.cloudlet.app.cli.client.ApiClient;
import io.cloudlet.app.cli.client.NumberFormats;
import io.cloudlet.app.cli.client.TextTable;
import io.cloudlet.config.Setting;
import io.cloudlet.incentives.rebates.RebateAccounting;
import java.net.URLEncoder;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.Callable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code cloudlet receipts}, and those of its commands that call a node. */
@Command(
    name = "receipts",
    description = "List a node's ledger and receipts, or check receipts offline.",
    synopsisSubcommandLabel = "COMMAND",
    footer = {
      "",
      "  cloudlet receipts key  --api URL >> keys.jsonl        once for each node",
      "  cloudlet receipts list --api URL >> receipts.jsonl",
      "  cloudlet receipts verify --keys keys.jsonl receipts.jsonl",
      "",
      NodeFlags.TOKEN_NOTE
    })
final class ReceiptsCommand {
  static CommandLine group(Map<String, String> environment) {
    CommandLine group = new CommandLine(new ReceiptsCommand());
    for (NodeSubcommand command :
        List.of(new KeySubcommand(), new ListSubcommand(), new LedgerSubcommand())) {
      command.environment = environment;
      group.addSubcommand(SettingFlags.command(command, List.of(Setting.DATA_DIR)));
    }
    return group.addSubcommand(new VerifyCommand());
  }

  abstract static class NodeSubcommand implements Callable<Integer> {
    @Mixin NodeFlags node = new NodeFlags();
    private Map<String, String> environment = Map.of();

    abstract void run(ApiClient api) throws InterruptedException;

    @Override
    public Integer call() throws InterruptedException {
      run(node.connect(environment));
      return 0;
    }
  }

  @Command(name = "key", description = "Print the node's public key, for the provider to enrol.")
  static final class KeySubcommand extends NodeSubcommand {
    @Override
    void run(ApiClient api) throws InterruptedException {
      node.print(api.call("GET", "/v1/receipts/key", null).toString());
    }
  }

  @Command(
      name = "list",
      description = "Print the receipts that the node has signed, one JSON line each.")
  static final class ListSubcommand extends NodeSubcommand {
    @Option(
        names = "--after",
        paramLabel = "SEQUENCE",
        description = "Only those with a higher number.")
    long after;

    @Override
    void run(ApiClient api) throws InterruptedException {
      for (String cursor = Long.toString(Math.max(0, after)); cursor != null; ) {
        JsonNode page =
            api.call(
                "GET", "/v1/receipts?limit=1000&cursor=" + URLEncoder.encode(cursor, UTF_8), null);
        page.path("receipts").forEach(receipt -> node.print(receipt.toString()));
        cursor = page.path("next").textValue();
      }
    }
  }

  @Command(name = "ledger", description = "Show what the node has served, taken and downloaded.")
  static final class LedgerSubcommand extends NodeSubcommand {
    @Override
    void run(ApiClient api) throws InterruptedException {
      JsonNode document = api.call("GET", "/v1/ledger", null);
      RebateAccounting.Accounts ledger = ApiClient.as(document, RebateAccounting.Accounts.class);
      List<List<String>> rows =
          new ArrayList<>(
              List.of(List.of("kind", "peer", "route", "objects", "bytes", "price", "amount")));
      ledger
          .entries()
          .forEach(
              entry ->
                  rows.add(
                      List.of(
                          entry.kind().name().toLowerCase(Locale.ROOT),
                          entry.peer(),
                          entry.route(),
                          "" + entry.objects(),
                          "" + entry.bytes(),
                          entry.price() + "/" + entry.unit(),
                          NumberFormats.amount(entry.amount()))));
      node.print(
          node.json
              ? document.toPrettyString()
              : "node "
                  + ledger.node()
                  + " since "
                  + ledger.since()
                  + ", receipts issued: "
                  + ledger.receiptsIssued()
                  + "\n"
                  + new TextTable(rows).aligned(3));
    }
  }
}
