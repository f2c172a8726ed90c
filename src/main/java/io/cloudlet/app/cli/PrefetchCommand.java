package io.cloudlet.app.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import io.cloudlet.app.api.PrefetchResource;
import io.cloudlet.app.api.PrefetchResource.PrefetchRequest;
import io.cloudlet.app.cli.client.ApiClient;
import io.cloudlet.app.cli.client.NumberFormats;
import io.cloudlet.app.cli.client.ProgressBar;
import io.cloudlet.cluster.events.Prefetch;
import io.cloudlet.cluster.events.UrlWildcards;
import io.cloudlet.config.SettingParsers;
import io.cloudlet.config.SettingValue;
import io.cloudlet.config.UsageException;
import io.cloudlet.dissemination.PrefetchJob;
import io.cloudlet.dissemination.image.ImageName;
import io.cloudlet.dissemination.image.Platform;
import io.cloudlet.proxy.origin.UrlResolver;
import java.net.URLEncoder;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code cloudlet prefetch}. */
@Command(
    name = "prefetch",
    description =
        "Fetch objects into the site before any client asks. The job goes on if this command is stopped.",
    footer = {
      "",
      "  cloudlet prefetch /images/os.iso --copies 2 --pin 7d",
      "  cloudlet prefetch --catalogue /sitemap.xml",
      "  cloudlet prefetch --image team/app:1 --platform linux/amd64,linux/arm64",
      "",
      NodeFlags.TOKEN_NOTE
    })
final class PrefetchCommand implements Callable<Integer> {
  private static final Duration POLL = Duration.ofMillis(200);
  private static final String JOBS = "/v1/prefetches";

  private final Map<String, String> environment;

  @Mixin UrlFlags urls = new UrlFlags();

  @Option(
      names = "--catalogue",
      paramLabel = "URL",
      description = "Also all that this sitemap, HLS playlist or list of URLs names.")
  @Nullable String catalogue;

  @Option(
      names = "--image",
      paramLabel = "NAME",
      split = ",",
      description = "Also this container image, named as docker takes it. May be repeated.")
  List<String> images = new ArrayList<>();

  @Option(
      names = "--platform",
      paramLabel = "OS/ARCH",
      split = ",",
      description = "The images' platforms, or all. Default: linux on the node's architecture.")
  List<String> platforms = new ArrayList<>();

  @Option(names = "--list", description = "Only print what the catalogue names.")
  boolean list;

  @Option(names = "--copies", paramLabel = "COUNT", description = "On how many nodes. Default: 1.")
  String copies = "1";

  @Option(
      names = "--pin",
      paramLabel = "TIME",
      description = "For how long no copy may be evicted, such as 12h.")
  String pin = "0";

  @Option(names = "--detach", description = "Print the job's id, and do not wait.")
  boolean detach;

  @Option(names = "--cancel", paramLabel = "ID", description = "Stop a job, and lift its pins.")
  @Nullable String cancel;

  @Mixin NodeFlags node = new NodeFlags();

  PrefetchCommand(Map<String, String> environment) {
    this.environment = environment;
  }

  @Override
  public Integer call() throws InterruptedException {
    ApiClient api = node.connect(environment);
    if ((cancel != null || list) && !urls.typed.isEmpty()) {
      throw new UsageException(
          "'" + urls.typed.get(0) + "': a URL cannot go with " + (list ? "--list" : "--cancel"));
    }
    if (cancel != null) {
      node.rejectFlagsWith(
          "--cancel",
          "--file",
          "--catalogue",
          "--list",
          "--copies",
          "--pin",
          "--detach",
          "--image",
          "--platform");
      show(api.call("DELETE", JOBS + "/" + URLEncoder.encode(cancel, UTF_8), null));
      return 0;
    }
    if (list) {
      node.rejectFlagsWith(
          "--list", "--file", "--copies", "--pin", "--detach", "--image", "--platform");
      if (catalogue == null) {
        throw new UsageException("--list: needs --catalogue");
      }
      JsonNode listed =
          api.call("GET", "/v1/catalogue?url=" + URLEncoder.encode(catalogue, UTF_8), null);
      node.print(
          node.json
              ? listed.toString()
              : String.join("\n", ApiClient.as(listed, PrefetchResource.Catalogue.class).urls()));
      return 0;
    }
    images.forEach(image -> new SettingValue(image, "--image").as(ImageName::parse));
    platforms.forEach(platform -> new SettingValue(platform, "--platform").as(Platform::parse));
    if (images.isEmpty() && !platforms.isEmpty()) {
      throw new UsageException("--platform: needs --image");
    }
    int count = new SettingValue(copies, "--copies").as(SettingParsers::count);
    List<JsonNode> jobs = start(api, count);
    if (count > 1) {
      long nodes = 1 + api.stats().peers().stream().filter(peer -> peer.answering()).count();
      if (nodes < count) {
        node.note(
            "Only "
                + nodes
                + " of the "
                + count
                + " copies can be made, since no more nodes answer.");
      }
    }
    boolean allDone = true;
    for (JsonNode job : jobs) {
      String id = job.path("id").asText();
      if (detach) {
        node.print(node.json ? job.toString() : id);
      } else {
        allDone &= show(await(api, id)).state().equals("done");
      }
    }
    return allDone ? 0 : 1;
  }

  private List<JsonNode> start(ApiClient api, int count) throws InterruptedException {
    long seconds =
        (new SettingValue(pin, "--pin").as(SettingParsers::lifetime).toMillis() + 999) / 1000;
    List<String> all = urls.all();
    List<JsonNode> jobs = new ArrayList<>();
    try {
      all.forEach(UrlResolver::check);
      all.forEach(UrlWildcards::requireLiteral);
      for (List<String> batch : UrlFlags.batches(all)) {
        boolean isFirst = jobs.isEmpty();
        // A node of an earlier release refuses the fields for images, even if they are empty.
        Object body =
            isFirst && !images.isEmpty()
                ? new PrefetchRequest(batch, catalogue, count, seconds, images, platforms)
                : new Prefetch(batch, isFirst ? catalogue : null, count, seconds);
        jobs.add(api.call("POST", JOBS, body));
      }
    } catch (IllegalArgumentException wrong) {
      throw new UsageException(String.valueOf(wrong.getMessage()));
    } catch (UsageException error) {
      jobs.forEach(
          job ->
              node.note(
                  "Prefetch "
                      + job.path("id").asText()
                      + " has an earlier part of the list, and goes on."));
      throw error;
    }
    return jobs;
  }

  private JsonNode await(ApiClient api, String id) throws InterruptedException {
    try (ProgressBar bar = new ProgressBar(node.err())) {
      while (true) {
        JsonNode document = api.call("GET", JOBS + "/" + id, null);
        PrefetchJob.Status job = ApiClient.as(document, PrefetchJob.Status.class);
        if (!List.of("queued", "running").contains(job.state())) {
          return document;
        }
        bar.of(progressOf(job)).accept(job.progress());
        Thread.sleep(POLL.toMillis());
      }
    }
  }

  private static String progressOf(PrefetchJob.Status job) {
    return job.done() + " of " + job.total() + " URLs, " + NumberFormats.size(job.bytes());
  }

  private PrefetchJob.Status show(JsonNode document) {
    PrefetchJob.Status job = ApiClient.as(document, PrefetchJob.Status.class);
    node.print(
        node.json
            ? document.toString()
            : "Prefetch "
                + job.id()
                + " "
                + job.state()
                + ": "
                + progressOf(job)
                + job.failures().stream()
                    .map(failure -> "\n  " + failure.url() + ": " + failure.reason())
                    .collect(Collectors.joining())
                + (job.failed() > job.failures().size()
                    ? "\n  and " + (job.failed() - job.failures().size()) + " more"
                    : ""));
    return job;
  }
}
