package io.cloudlet.dissemination.image;

import io.cloudlet.config.RouteSettings;
import io.cloudlet.proxy.BackgroundFetcher;
import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.origin.UrlResolver;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeUnit;
import java.util.function.UnaryOperator;

/**
 * Lists the URLs of a container image. Its manifests are read through a registry route, like a
 * client's, so only that route's registries are ever contacted. Any thread may call it.
 */
public final class ImageLister {
  // The OCI distribution specification lets a registry refuse a larger manifest.
  private static final int MAX_DOCUMENT_BYTES = 4 * 1024 * 1024;
  private static final Duration MAX_DOWNLOAD = Duration.ofMinutes(2);

  private final List<String> registryPrefixes;
  private final UrlResolver urlResolver;
  private final BackgroundFetcher backgroundFetcher;

  public ImageLister(
      List<RouteSettings> routes, UrlResolver urlResolver, BackgroundFetcher backgroundFetcher) {
    registryPrefixes =
        routes.stream()
            .filter(route -> route.registry() != null)
            .map(RouteSettings::prefix)
            .distinct()
            .toList();
    this.urlResolver = urlResolver;
    this.backgroundFetcher = backgroundFetcher;
  }

  /**
   * Returns the URLs of the image's manifests, configurations and layers. It blocks, and lists one
   * image at a time, since manifests are held in memory. Throws an {@link IllegalArgumentException}
   * if no route leads to the registry or the image lacks a platform, and otherwise a {@link
   * Problem}.
   *
   * @param platforms none for this machine's
   */
  public synchronized List<String> urlsOf(ImageName image, List<Platform> platforms) {
    try {
      return walk(image.canonical(), platforms);
    } catch (Problem failure) {
      if (image.equals(image.canonical())) {
        throw failure;
      }
      // A private registry in Docker Hub's place has no library, and serves the name as it is.
      try {
        return walk(image, platforms);
      } catch (Problem alsoFailed) {
        throw failure;
      }
    }
  }

  private List<String> walk(ImageName image, List<Platform> platforms) {
    UnaryOperator<String> urlOf = spellingOf(image);
    return new ImageWalk(image, platforms, path -> download(image, urlOf.apply(path)))
        .paths().stream().map(urlOf).toList();
  }

  /** Returns how a path below the image's repository is written as a URL of a prefetch. */
  private UnaryOperator<String> spellingOf(ImageName image) {
    String manifest = "manifests/" + image.reference();
    for (String prefix : registryPrefixes) {
      String start = prefix + "/" + image.repository() + "/";
      String byHost = "http://" + image.registry() + start;
      if (leadsToARegistry(byHost + manifest)) {
        return path -> byHost + path;
      }
      // Docker names no registry to a mirror, so docker.io stands for the route's own origin.
      String query = image.registry().equals(ImageName.DOCKER_HUB) ? "" : "?ns=" + image.registry();
      if (leadsToARegistry(start + manifest + query)) {
        return path -> start + path + query;
      }
    }
    throw new IllegalArgumentException(
        "no route leads to the registry "
            + image.registry()
            + (registryPrefixes.isEmpty()
                ? "; start the nodes with --preset oci"
                : "; add it to other-registries, or give it a route of its own"));
  }

  // A bare path also fits the route of any other registry's host, which is not meant.
  private boolean leadsToARegistry(String url) {
    return urlResolver.isOfKnownServer(url)
        && urlResolver.resolve(url).stream()
            .limit(1)
            .map(resolved -> resolved.route().settings())
            .anyMatch(
                route ->
                    route.registry() != null && (route.hosts().isEmpty() || !url.startsWith("/")));
  }

  private byte[] download(ImageName image, String url) {
    try {
      byte[] document =
          backgroundFetcher
              .read(urlResolver.resolve(url).get(0), MAX_DOCUMENT_BYTES)
              .orTimeout(MAX_DOWNLOAD.toSeconds(), TimeUnit.SECONDS)
              .join();
      if (document.length > MAX_DOCUMENT_BYTES) {
        throw new Problem(502, image + ": a manifest may have at most 4 MiB.");
      }
      return document;
    } catch (CompletionException failure) {
      throw new Problem(
          502, image + ": " + OriginFailure.of(Problem.unwrapped(failure)).getMessage());
    }
  }
}
