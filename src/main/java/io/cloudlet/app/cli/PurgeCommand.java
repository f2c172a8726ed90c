package io.cloudlet.app.cli;

import com.fasterxml.jackson.databind.JsonNode;
import io.cloudlet.app.api.PurgeResource;
import io.cloudlet.app.cli.client.ApiClient;
import io.cloudlet.cluster.events.Purge;
import io.cloudlet.cluster.events.UrlWildcards;
import io.cloudlet.config.SettingParsers;
import io.cloudlet.config.UsageException;
import io.cloudlet.consistency.PurgeService;
import io.cloudlet.proxy.origin.UrlResolver;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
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
      "  cloudlet purge '/maps/*'       a final * makes a prefix",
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
      description = "Every response with this Surrogate-Key or Cache-Tag. May be repeated.")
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
    List<String> names = urls.all();
    check(names);
    ApiClient api = node.connect(environment);
    List<String> otherSites = sites == null ? null : SettingParsers.items(sites).toList();
    List<List<String>> batches = UrlFlags.batches(names);
    boolean sentToOtherSites = true;
    int purged = 0;
    for (List<String> batch : batches) {
      JsonNode document;
      try {
        document = api.call("POST", "/v1/purges", requestFor(batch, purged == 0, otherSites));
      } catch (UsageException error) {
        if (purged > 0) {
          node.note("Only the first " + purged + " of " + names.size() + " URLs are purged.");
        }
        throw error;
      }
      if (purged == 0) {
        explain(names);
      }
      PurgeService.PurgeResult result = ApiClient.as(document, PurgeService.PurgeResult.class);
      node.print(node.json ? document.toString() : report(result));
      sentToOtherSites &= result.otherSites();
      purged += batch.size();
    }
    if (!sentToOtherSites && otherSites != null && !otherSites.isEmpty()) {
      String own = api.stats().site();
      if (!otherSites.stream().allMatch(own::equals)) {
        throw UsageException.failure(
            "--sites: the purge reaches no other site, since the node has no --kafka");
      }
    }
    return 0;
  }

  // All names are checked before any is sent, so that a mistake in a long list purges nothing.
  private void check(List<String> names) {
    if (names.isEmpty() && prefixes.isEmpty() && tags.isEmpty()) {
      throw new UsageException("there is nothing to purge; give a URL, --prefix, --tag or --file");
    }
    for (String tag : tags) {
      if (tag.length() > 1 && UrlWildcards.isPrefix(tag)) {
        throw new UsageException(
            "--tag: '" + tag + "' is a pattern, but only whole tags can be purged");
      }
    }
    try {
      Purge purge = UrlWildcards.resolve(new Purge(names, prefixes, tags, soft));
      Stream.concat(purge.urls().stream(), purge.prefixes().stream()).forEach(UrlResolver::check);
    } catch (IllegalArgumentException wrong) {
      throw new UsageException(String.valueOf(wrong.getMessage()));
    }
  }

  // Stars are resolved here too, since a node of release 0.1.0 would take them literally.
  private PurgeResource.PurgeRequest requestFor(
      List<String> batch, boolean first, @Nullable List<String> otherSites) {
    Purge purge =
        UrlWildcards.resolve(
            new Purge(batch, first ? prefixes : List.of(), first ? tags : List.of(), soft));
    return new PurgeResource.PurgeRequest(
        purge.urls(), purge.prefixes(), purge.tags(), soft, otherSites);
  }

  private void explain(List<String> names) {
    Stream.concat(names.stream(), prefixes.stream())
        .filter(UrlWildcards::isPrefix)
        .forEach(
            name ->
                tell("Took '" + name + "' as the prefix '" + UrlWildcards.prefixOf(name) + "'."));
    names.stream()
        .filter(name -> name.matches("[^?]*[ ,;|].*"))
        .findFirst()
        .ifPresent(name -> tell("Took all of '" + name + "' as one URL."));
    urls.typed.stream()
        .filter(name -> name.endsWith("/"))
        .forEach(name -> tell("Took '" + name + "' as one URL; '" + name + "*' is all below it."));
  }

  private void tell(String line) {
    if (node.json) {
      node.note(line);
    } else {
      node.print(line);
    }
  }

  private static String report(PurgeService.PurgeResult result) {
    return "Purged on "
        + String.join(", ", result.reached())
        + "."
        + (result.unreached().isEmpty()
            ? ""
            : " Not reached, and to catch up on return: "
                + String.join(", ", result.unreached())
                + ".")
        + (result.otherSites() ? " On its way to other sites." : "");
  }
}
