package io.cloudlet.rig;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.net.http.HttpRequest;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletionException;
import java.util.function.UnaryOperator;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * Runs a rendered container as a process, as the kubelet would: with its command, variables and
 * volumes. Each mount path becomes a folder.
 */
public final class Pod implements AutoCloseable {
  private final String address;
  private final JsonNode container;
  private final Process process;
  private final Path log;

  /** Its only name server is {@code nameServer}. */
  public Pod(
      Chart chart, JsonNode container, String name, String address, String nameServer, Path parent)
      throws IOException {
    this.address = address;
    this.container = container;
    Path root = Files.createDirectories(parent.resolve(name));
    log = root.resolve("log");
    UnaryOperator<String> moved =
        text ->
            text.replaceAll(
                "/(etc|var/lib)/cloudlet", Matcher.quoteReplacement(root.toString()) + "$0");
    for (JsonNode mount : container.path("volumeMounts")) {
      Path folder = Files.createDirectories(Path.of(root + mount.get("mountPath").asText()));
      if (mount.get("name").asText().equals("config")) {
        for (Map.Entry<String, JsonNode> file :
            chart.get("ConfigMap", "cloudlet").get("data").properties()) {
          Files.writeString(folder.resolve(file.getKey()), moved.apply(file.getValue().asText()));
        }
      }
    }
    Path resolver =
        Files.writeString(root.resolve("resolv.conf"), "nameserver " + nameServer + "\n");
    List<String> words =
        new ArrayList<>(
            List.of(
                "unshare",
                "--map-root-user",
                "--mount",
                "sh",
                "-c",
                "mount --bind \"$0\" /etc/resolv.conf && exec \"$@\"",
                resolver.toString()));
    Stream.concat(container.get("command").valueStream(), container.get("args").valueStream())
        .forEach(
            word ->
                words.add(
                    word.asText()
                        .replace(
                            "/opt/cloudlet/bin/cloudlet",
                            Path.of("cloudlet").toAbsolutePath().toString())));
    ProcessBuilder builder =
        new ProcessBuilder(words).redirectErrorStream(true).redirectOutput(log.toFile());
    Map<String, String> variables = builder.environment();
    variables.keySet().retainAll(Set.of("PATH"));
    variables.put("JAVA_HOME", System.getProperty("java.home"));
    Map<String, String> fields =
        Map.of("metadata.name", name, "metadata.namespace", "edge", "status.podIP", address);
    for (JsonNode variable : container.get("env")) {
      JsonNode secret = variable.at("/valueFrom/secretKeyRef");
      String value =
          variable.has("value")
              ? Pattern.compile("\\$\\((\\w+)\\)")
                  .matcher(variable.get("value").asText())
                  .replaceAll(reference -> variables.get(reference.group(1)))
              : secret.isObject()
                  ? new String(
                      chart
                          .get("Secret", secret.get("name").asText())
                          .get("data")
                          .get(secret.get("key").asText())
                          .binaryValue(),
                      UTF_8)
                  : fields.get(variable.at("/valueFrom/fieldRef/fieldPath").asText());
      variables.put(variable.get("name").asText(), moved.apply(value));
    }
    process = builder.start();
  }

  public String url(String portName) {
    return "http://"
        + address
        + ":"
        + container
            .get("ports")
            .valueStream()
            .filter(port -> port.get("name").asText().equals(portName))
            .findFirst()
            .orElseThrow()
            .get("containerPort");
  }

  public Download get(String portName, String target, String... fields) {
    return new Download("GET", url(portName) + target, HttpRequest.BodyPublishers.noBody(), fields);
  }

  /** The status of the probe's request, or 0 if there is no answer. */
  public int probe(String kind) {
    JsonNode request = container.get(kind).get("httpGet");
    try {
      return get(request.get("port").asText(), request.get("path").asText()).finish().status();
    } catch (CompletionException | IOException refused) {
      return 0;
    }
  }

  public Process process() {
    return process;
  }

  public String output() throws IOException {
    return Files.readString(log);
  }

  @Override
  public void close() {
    process.destroyForcibly().onExit().join();
  }
}
