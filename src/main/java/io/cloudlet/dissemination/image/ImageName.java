package io.cloudlet.dissemination.image;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.config.SettingParsers;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The name of a container image, as {@code docker pull} takes it.
 *
 * @param registry in lower case, with its port; {@code docker.io} if the name has none
 * @param repository as it was written, so without an implied {@code library/}
 * @param reference a tag or a digest
 */
public record ImageName(String registry, String repository, String reference) {
  static final String DOCKER_HUB = "docker.io";
  static final String DIGEST = "sha256:[0-9a-f]{64}|sha512:[0-9a-f]{128}";

  private static final int MAX_LENGTH = 512;
  private static final String PART = "[a-z0-9]++(?:(?:\\.|__?|-++)[a-z0-9]++)*+";
  // The first part is a registry only if it has a dot or a port, or is localhost.
  private static final String REGISTRY =
      "(?=[^/]*[.:]|localhost/)((?:[A-Za-z0-9][A-Za-z0-9.-]*+|\\[[0-9a-fA-F:]++])(?::\\d{1,5})?)/";
  private static final Pattern FORM =
      Pattern.compile(
          "(?:%s)?(%s(?:/%s)*+)(?::(\\w[\\w.-]{0,127}))?(?:@(%s))?"
              .formatted(REGISTRY, PART, PART, DIGEST));

  /** Throws an {@link IllegalArgumentException} if the text is no such name. */
  public static ImageName parse(String text) {
    Matcher name = FORM.matcher(text.strip());
    if (text.length() > MAX_LENGTH || !name.matches()) {
      throw SettingParsers.expected(
          "an image such as alpine, team/app:1 or registry.example.org/app@sha256:DIGEST", text);
    }
    String registry = requireNonNullElse(name.group(1), DOCKER_HUB).toLowerCase(Locale.ROOT);
    return new ImageName(
        registry.equals("index.docker.io") ? DOCKER_HUB : registry,
        name.group(2),
        requireNonNullElse(name.group(4), requireNonNullElse(name.group(3), "latest")));
  }

  /** Returns the name that clients ask for: Docker Hub's ownerless images are in its library. */
  ImageName canonical() {
    return registry.equals(DOCKER_HUB) && !repository.contains("/")
        ? new ImageName(registry, "library/" + repository, reference)
        : this;
  }

  @Override
  public String toString() {
    return registry + "/" + repository + (reference.contains(":") ? "@" : ":") + reference;
  }
}
