package io.cloudlet.proxy.origin;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.core.http.Headers;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A path of the OCI distribution API, below {@code /v2}.
 *
 * @param repository empty in the cache key of content that is stored by digest
 * @param kind {@code blobs}, {@code manifests}, {@code tags} or {@code referrers}
 */
public record RegistryPath(String repository, String kind, String reference) {
  /** The {@code Accept} of a client that reads every current kind of manifest. */
  public static final List<String> MANIFEST_TYPES =
      List.of(
          "application/vnd.oci.image.index.v1+json", "application/vnd.oci.image.manifest.v1+json",
          "application/vnd.docker.distribution.manifest.list.v2+json",
              "application/vnd.docker.distribution.manifest.v2+json");

  private static final Pattern FORM =
      Pattern.compile(
          "(?:/([a-z0-9._/-]+))?/(blobs|manifests|tags|referrers)/([\\w.:-]++)(?:[?#].*)?");
  private static final Pattern DIGEST = Pattern.compile("sha256:[0-9a-f]{64}|sha512:[0-9a-f]{128}");

  /** Returns null for any other path, such as that of an upload. */
  static @Nullable RegistryPath of(String path) {
    Matcher parts = FORM.matcher(path.replace("%3A", ":").replace("%3a", ":"));
    return parts.matches()
        ? new RegistryPath(requireNonNullElse(parts.group(1), ""), parts.group(2), parts.group(3))
        : null;
  }

  /** Whether the reference is the digest of the content. */
  public boolean isByDigest() {
    return (isBlob() || isManifest()) && DIGEST.matcher(reference).matches();
  }

  public boolean isTag() {
    return isManifest() && !isByDigest();
  }

  public boolean isBlob() {
    return kind.equals("blobs");
  }

  private boolean isManifest() {
    return kind.equals("manifests");
  }

  /**
   * Returns the request's headers in the form that all current clients share. Content is never
   * asked for compressed, since a digest is of the plain bytes.
   */
  Headers normalized(Headers request) {
    List<String> accepted =
        request.members("accept").stream().map(type -> type.split(";", 2)[0].strip()).toList();
    boolean acceptsAll =
        accepted.isEmpty()
            || accepted.equals(List.of("*/*"))
            || accepted.containsAll(MANIFEST_TYPES);
    // This is an empty user and password, as podman and skopeo send when they have none.
    boolean anonymous = "Basic Og==".equals(request.get("authorization"));
    Headers plain =
        request.without(
            anonymous ? List.of("accept-encoding", "authorization") : List.of("accept-encoding"));
    return isManifest() && (acceptsAll || isByDigest())
        ? plain.replacing(Headers.of("Accept", String.join(", ", MANIFEST_TYPES)))
        : plain;
  }
}
