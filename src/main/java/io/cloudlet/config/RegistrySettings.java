package io.cloudlet.config;

import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The settings of a route to a container registry. Its text form hides the credentials.
 *
 * @param name the name by which clients know the route's origin, or empty
 * @param others patterns of the further registries that a client may name
 * @param tokenHosts patterns of the hosts, besides a registry itself, that may issue its tokens
 * @param credentials {@code user:password} at the route's own origin, or empty
 * @param byDigest the rules for blobs and manifests that are named by their digest
 */
public record RegistrySettings(
    String name,
    List<String> others,
    List<String> tokenHosts,
    String credentials,
    CacheRules byDigest) {
  static final List<String> KEYS =
      List.of("registry-name", "other-registries", "token-hosts", "registry-credentials");

  /** Returns null unless the route leads to a registry. */
  static @Nullable RegistrySettings of(RawRoute written, SettingSources sources) {
    if (!written.isOn("registry")) {
      for (String key : KEYS) {
        if (written.values().containsKey(key)) {
          throw written.values().get(key).usageError("needs 'registry: true' or 'preset: oci'");
        }
      }
      return null;
    }
    return new RegistrySettings(
        written.list("registry-name", HostPatterns::withPorts).stream().findFirst().orElse(""),
        written.list("other-registries", HostPatterns::withPorts),
        written.list("token-hosts", HostPatterns::withPorts),
        written
            .get("registry-credentials", text -> credentialsOf(sources.withSecrets(text)))
            .orElse(""),
        CacheRules.of(
            written
                .without(Set.of("key-headers"))
                .with(Map.of("immutable", new SettingValue("true", written.place()))),
            sources));
  }

  private static String credentialsOf(String text) {
    if (!text.matches("[^:\\s]+:.+")) {
      throw new IllegalArgumentException(
          "expected USER:PASSWORD, as in \"ci:${REGISTRY_PASSWORD}\"");
    }
    return text;
  }

  @Override
  public String toString() {
    return "RegistrySettings[credentials hidden]";
  }
}
