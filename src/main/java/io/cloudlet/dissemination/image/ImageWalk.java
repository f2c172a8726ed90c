package io.cloudlet.dissemination.image;

import com.fasterxml.jackson.databind.JsonNode;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.origin.DigestCheckedBody;
import io.cloudlet.store.files.JsonFormat;
import java.io.IOException;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;

/**
 * Walks one image from its tag or digest down to its layers. Paths are below the repository, as in
 * {@code manifests/1.0} or {@code blobs/sha256:...}.
 */
final class ImageWalk {
  private static final int MAX_MANIFESTS = 256;
  private static final int MAX_PATHS = 10_000;

  private final ImageName image;
  private final boolean isPlatformNamed;
  private final List<Platform> wanted;
  private final Function<String, byte[]> download;
  private final Set<String> paths = new LinkedHashSet<>();
  private final Set<Platform> offered = new LinkedHashSet<>();
  private int manifests;

  /** With no platforms, an index gives this machine's, and a single image is taken as it is. */
  ImageWalk(ImageName image, List<Platform> platforms, Function<String, byte[]> download) {
    this.image = image;
    this.download = download;
    isPlatformNamed = !platforms.isEmpty();
    wanted = isPlatformNamed ? platforms : List.of(Platform.ofThisMachine());
  }

  /**
   * Returns all that a client asks for to pull the image. Throws an {@link
   * IllegalArgumentException} if it lacks a wanted platform, and a {@link Problem} if the registry
   * fails.
   */
  List<String> paths() {
    String top = "manifests/" + image.reference();
    byte[] bytes = download.apply(top);
    paths.add(top);
    if (!image.reference().matches(ImageName.DIGEST)) {
      paths.add("manifests/" + DigestCheckedBody.digestOf(bytes));
    }
    JsonNode manifest = parse(bytes);
    visit(manifest);
    if (isPlatformNamed && !wanted.contains(Platform.ALL) && !manifest.has("manifests")) {
      offered.add(Platform.in(parse(download.apply(pathOf("blobs/", manifest.path("config"))))));
    }
    offered.removeIf(platform -> !platform.isKnown());
    for (Platform platform : wanted) {
      if (!offered.isEmpty() && offered.stream().noneMatch(platform::takes)) {
        throw new IllegalArgumentException(
            image
                + " has no "
                + platform
                + "; it has "
                + offered.stream().map(Platform::toString).collect(Collectors.joining(", ")));
      }
    }
    return List.copyOf(paths);
  }

  private void visit(JsonNode manifest) {
    if (++manifests > MAX_MANIFESTS) {
      throw fault("it has more than " + MAX_MANIFESTS + " manifests");
    }
    if (manifest.path("manifests").isArray()) {
      manifest.path("manifests").forEach(this::visitIfWanted);
    } else if (manifest.has("config")) {
      paths.add(pathOf("blobs/", manifest.path("config")));
      for (JsonNode layer : manifest.path("layers")) {
        // A foreign layer is not in the registry, and clients fetch it from its own URLs.
        if (layer.path("urls").isEmpty()) {
          paths.add(pathOf("blobs/", layer));
        }
      }
    } else {
      throw fault("the registry sent neither an OCI nor a Docker version 2 manifest");
    }
    if (paths.size() > MAX_PATHS) {
      throw fault("it has more than " + MAX_PATHS + " layers");
    }
  }

  // An entry without a platform, such as a nested index, is for every platform.
  private void visitIfWanted(JsonNode descriptor) {
    Platform platform = Platform.in(descriptor.path("platform"));
    offered.add(platform);
    if (platform.os().isEmpty() || wanted.stream().anyMatch(one -> one.takes(platform))) {
      String path = pathOf("manifests/", descriptor);
      if (paths.add(path)) {
        visit(parse(download.apply(path)));
      }
    }
  }

  private String pathOf(String kind, JsonNode descriptor) {
    String digest = descriptor.path("digest").asText();
    if (!digest.matches(ImageName.DIGEST)) {
      throw fault("a manifest has a digest that is not valid");
    }
    return kind + digest;
  }

  private JsonNode parse(byte[] document) {
    try {
      return JsonFormat.JSON.readTree(document);
    } catch (IOException notJson) {
      throw fault("the registry's response is not JSON");
    }
  }

  private Problem fault(String reason) {
    return new Problem(502, image + ": " + reason + ".");
  }
}
