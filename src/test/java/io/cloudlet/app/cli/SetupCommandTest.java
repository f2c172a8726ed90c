package io.cloudlet.app.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.dataformat.toml.TomlMapper;
import io.cloudlet.rig.Origin;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SetupCommandTest {
  private static final String ROUTES =
      """
      routes:
        - {preset: apt, origin: "https://apt.example.org/debian"}
        - {preset: apt, host: [plain.example.org, "*.wild.example.org"]}
        - {preset: dnf, origin: "http://dnf.example.org"}
        - {preset: oci, origin: "https://hub.example.org", other-registries: [one.example.org, "*.example.net"]}
        - {preset: oci, host: own.example.org, origin: "https://own.example.org:5000"}
        - {preset: npm, prefix: /npm-scope/acme, origin: "https://scoped.example.org"}
        - {preset: npm, origin: "https://npm.example.org"}
        - {preset: pypi, prefix: /pypi-2/simple, origin: "https://wheels.example.org/cpu"}
        - {preset: pypi, origin: "https://pip.example.org/simple"}
        - {preset: maven, origin: "https://maven.example.org"}
        - {preset: maven, prefix: /maven-repository/tools, origin: "https://tools.example.org"}
      """;

  // Without a script it answers 404, like a port on which no node is ready.
  private final Origin api = new Origin();

  @TempDir Path folder;

  @AfterEach
  void stop() throws IOException {
    api.close();
  }

  private CommandResult setup(String... arguments) {
    return CommandResult.of(
        Map.of("CLOUDLET_DATA_DIR", folder.toString(), "CLOUDLET_API", api.url()),
        Stream.concat(Stream.of("setup"), Stream.of(arguments)).toArray(String[]::new));
  }

  private CommandResult onTwoNodes(String client) throws IOException {
    Path config = Files.writeString(folder.resolve("site.yaml"), ROUTES);
    CommandResult result =
        setup(client, "--config", config.toString(), "--url", "192.0.2.1:8080,https://192.0.2.2/");
    assertThat(result.status()).as(result.err()).isZero();
    return result;
  }

  @Test
  void aptProxiesOnlyTheRoutedHostsAndNeverHttps() throws IOException {
    CommandResult apt = onTwoNodes("apt");
    assertThat(apt.out().lines().filter(line -> !line.startsWith("//")))
        .containsExactly(
            "Acquire::http::Proxy::apt.example.org \"http://192.0.2.1:8080\";",
            "Acquire::https::Proxy::apt.example.org \"DIRECT\";",
            "Acquire::http::Proxy::plain.example.org \"http://192.0.2.1:8080\";",
            "Acquire::https::Proxy::plain.example.org \"DIRECT\";");
    assertThat(apt.err()).contains("change it to http://apt.example.org/debian", "no wildcard");
  }

  @Test
  void containerdAndDockerTryEveryNode() throws IOException {
    JsonNode hosts = new TomlMapper().readTree(onTwoNodes("containerd").out());
    assertThat(hosts.has("server")).isFalse();
    assertThat(hosts.get("host").fieldNames())
        .toIterable()
        .containsExactly("http://192.0.2.1:8080", "https://192.0.2.2");
    JsonNode daemon = new ObjectMapper().readTree(onTwoNodes("docker").out());
    assertThat(daemon.get("registry-mirrors")).hasSize(2);
    assertThat(daemon.get("insecure-registries")).hasToString("[\"192.0.2.1:8080\"]");
  }

  @Test
  void podmanNamesOtherRegistriesInThePath() throws IOException {
    CommandResult podman = onTwoNodes("podman");
    assertThat(new TomlMapper().readTree(podman.out()).get("registry"))
        .extracting(
            one -> one.get("location").asText() + " " + one.at("/mirror/1/location").asText())
        .containsExactly(
            "docker.io 192.0.2.2",
            "hub.example.org 192.0.2.2",
            "one.example.org 192.0.2.2/one.example.org",
            "own.example.org:5000 192.0.2.2/own.example.org");
    assertThat(podman.err()).contains("*.example.net is left out");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          dnf | proxy=http://192.0.2.1:8080
          pip | index-url = http://192.0.2.1:8080/pypi/simple/
          pip | http://192.0.2.1:8080/pypi-2/simple/
          pip | trusted-host = 192.0.2.1:8080
          npm | registry=http://192.0.2.1:8080/npm/
          npm | @acme:registry=http://192.0.2.1:8080/npm-scope/acme/
          maven | <url>http://192.0.2.1:8080/maven</url>
          maven | <mirrorOf>tools</mirrorOf>
          huggingface | export HF_ENDPOINT=http://192.0.2.1:8080/hf
          dnsmasq | address=/*.wild.example.org/192.0.2.2
          dnsmasq | server=/*.plain.example.org/#
          """)
  void hasTheLineThatPointsAtTheSite(String client, String line) throws IOException {
    assertThat(onTwoNodes(client).out().lines().map(String::strip)).contains(line);
  }

  @Test
  void warnsOfAMissingRoute() throws IOException {
    assertThat(onTwoNodes("apk").err()).contains("no route for apk", "--preset apk");
    assertThat(onTwoNodes("npm").err()).doesNotContain("Warning");
  }

  @ParameterizedTest
  @CsvSource({
    "apt",
    "dnf",
    "apk",
    "containerd",
    "docker",
    "podman",
    "pip",
    "npm",
    "maven",
    "huggingface"
  })
  void withNoNodeAndNoSettingsItUsesTheDefaultsAndSaysSo(String client) {
    CommandResult result = setup(client);
    assertThat(result.status()).isZero();
    assertThat(result.out()).contains("127.0.0.1:8080").doesNotContain("example.org");
    assertThat(result.err()).contains("No node is ready", "assumes", "loopback");
  }

  @Test
  void withoutTheTokenTheNodesStillComeFromTheSite() {
    api.text("/q/health/ready", "{}");
    api.script("/v1/routes", exchange -> exchange.reply(401, "{}"));
    api.text("/v1/nodes", "{\"nodes\": [{\"name\": \"a\", \"url\": \"http://192.0.2.7:80\"}]}");
    CommandResult result = setup("npm");
    assertThat(result.out()).contains("registry=http://192.0.2.7/npm/");
    assertThat(result.err()).contains("refused the token");
  }

  @ParameterizedTest
  @CsvSource({
    "yum, one of apt",
    "pip --url ftp://a, --url",
    "pip --url=, --url",
    "pip --preset x, --preset"
  })
  void wrongInputGetsOneLine(String arguments, String cause) {
    CommandResult result = setup(arguments.split(" ", -1));
    assertThat(result.status()).isEqualTo(2);
    assertThat(result.out()).isEmpty();
    assertThat(result.err()).hasLineCount(1).contains(cause);
  }
}
