package io.cloudlet.dissemination.image;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.cloudlet.proxy.message.Problem;
import io.cloudlet.rig.Registry;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ImageWalkTest {
  private final Map<String, byte[]> documents = new HashMap<>();

  private String add(String json) {
    byte[] bytes = json.replace('\'', '"').getBytes(UTF_8);
    documents.put(Registry.digestOf(bytes), bytes);
    return Registry.digestOf(bytes);
  }

  private String image(String platform) {
    return add(
        "{'config': {'digest': '%s'}, 'layers': [{'digest': '%s'}, {'digest': '%s', 'urls': ['x']}]}"
            .formatted(add(platform), add("shared layer"), add("foreign layer")));
  }

  private String entry(String os, String architecture, String variant) {
    String platform =
        "{'os': '%s', 'architecture': '%s', 'variant': '%s'}".formatted(os, architecture, variant);
    return "{'digest': '%s', 'platform': %s}".formatted(image(platform), platform);
  }

  private String index() {
    String nested =
        add(
            "{'manifests': [%s, %s]}"
                .formatted(entry("linux", "arm", "v6"), entry("linux", "arm", "v7")));
    return add(
        "{'manifests': [%s, %s, %s, {'digest': '%s'}]}"
            .formatted(
                entry("linux", "amd64", ""),
                entry("linux", "arm64", ""),
                entry("unknown", "unknown", ""),
                nested));
  }

  private List<String> walk(String digest, String... platforms) {
    return new ImageWalk(
            ImageName.parse("app@" + digest),
            Stream.of(platforms).map(Platform::parse).toList(),
            path -> requireNonNull(documents.get(path.substring(path.indexOf('/') + 1))))
        .paths();
  }

  // There are two indexes and one shared layer, and each platform adds a manifest and a config.
  @ParameterizedTest
  @CsvSource({"linux/x86_64, 5", "linux/arm64/v8, 5", "linux/arm/v6, 5", "linux/arm, 7", "all, 13"})
  void takesTheWantedPlatformsOfAnIndex(String platform, int paths) {
    assertThat(walk(index(), platform)).hasSize(paths);
  }

  @Test
  void aMissingPlatformIsNamedWithThoseThatThereAre() {
    assertThatThrownBy(() -> walk(index(), "linux/amd64", "windows/amd64"))
        .hasMessageEndingWith(
            "no windows/amd64; it has linux/amd64, linux/arm64, linux/arm/v6, linux/arm/v7");
  }

  @Test
  void aSingleImageIsCheckedOnlyAgainstANamedPlatform() {
    String image = image("{'os': 'linux', 'architecture': 's390x'}");
    assertThat(walk(image)).hasSize(3).isEqualTo(walk(image, "linux/s390x"));
    assertThatThrownBy(() -> walk(image, "linux/amd64")).hasMessageEndingWith("it has linux/s390x");
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "<html>", "{'fsLayers': []}", "{'config': {'digest': '../../x'}}"})
  void aBrokenManifestIsTheRegistrysFault(String manifest) {
    assertThatThrownBy(() -> walk(add(manifest))).isInstanceOf(Problem.class);
  }

  @ParameterizedTest
  @CsvSource({
    "alpine, docker.io/library/alpine:latest",
    "my.app:3.20, docker.io/library/my.app:3.20",
    "index.docker.io/team/app:1, docker.io/team/app:1",
    "localhost/app, localhost/app:latest",
    "Registry.example.org:5000/a/b__c:V1, registry.example.org:5000/a/b__c:V1"
  })
  void readsNamesAsDockerDoes(String written, String canonical) {
    assertThat(ImageName.parse(written).canonical()).hasToString(canonical);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"", "App", "a//b", "a/../b", "a:", "a@sha256:12", "https://example.org/a"})
  void refusesOtherNames(String written) {
    assertThatThrownBy(() -> ImageName.parse(written)).hasMessageContaining("an image such as");
  }
}
