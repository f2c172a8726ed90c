package io.cloudlet.dissemination;

import io.cloudlet.dissemination.catalogue.UrlList;
import io.cloudlet.proxy.BackgroundFetcher;
import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.origin.UrlResolver;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Downloads a provider's catalogue and lists its URLs. It is fetched like any object, so only a
 * route's origin is ever contacted.
 */
public final class Catalogues {
  private static final int MAX_SITEMAPS = 1000;
  private static final Duration MAX_DOWNLOAD = Duration.ofMinutes(10);

  private final UrlResolver urlResolver;
  private final BackgroundFetcher backgroundFetcher;

  public Catalogues(UrlResolver urlResolver, BackgroundFetcher backgroundFetcher) {
    this.urlResolver = urlResolver;
    this.backgroundFetcher = backgroundFetcher;
  }

  /**
   * A catalogue's entries.
   *
   * @param publicServer the scheme and host by which a sitemap names its own site, if no route does
   */
  private record CatalogueEntries(List<String> urls, @Nullable String publicServer) {}

  /** The entries as they are written. Blocks, and throws a {@link Problem}. */
  public List<String> list(String url) {
    return entriesOf(url).urls();
  }

  /** As {@link #list}, with the entries that are under the site's public name as paths. */
  List<String> toFetch(String url) {
    CatalogueEntries entries = entriesOf(url);
    return entries.urls().stream().map(entry -> below(entries.publicServer(), entry)).toList();
  }

  private static String below(@Nullable String server, String url) {
    return server != null && url.startsWith(server + "/") ? url.substring(server.length()) : url;
  }

  // A sitemap lists only its own site, but under a public name that may differ from the origin's.
  private @Nullable String publicServerIn(UrlList sitemap, String url) {
    List<String> entries =
        Stream.concat(sitemap.urls().stream(), sitemap.sitemaps().stream()).toList();
    List<String> servers =
        entries.stream()
            .map(entry -> entry.replaceFirst("(?s)^([^/]*//[^/]*).*", "$1"))
            .distinct()
            .toList();
    return servers.size() == 1
            && !urlResolver.isOfKnownServer(entries.get(0))
            && urlResolver.resolve(url).get(0).route().settings().hosts().isEmpty()
        ? servers.get(0)
        : null;
  }

  // Catalogues are read one at a time, since each is held in memory.
  private synchronized CatalogueEntries entriesOf(String url) {
    byte[] file = download(url);
    UrlList top = parse(file, url);
    String publicServer = UrlList.isSitemap(file) ? publicServerIn(top, url) : null;

    if (top.sitemaps().size() > MAX_SITEMAPS) {
      throw new Problem(
          502, "An index may name at most " + MAX_SITEMAPS + " sitemaps or playlists.");
    }
    Set<String> urls = new LinkedHashSet<>(top.urls());
    for (String sitemap : top.sitemaps()) {
      UrlList named = parse(download(below(publicServer, sitemap)), sitemap);
      urls.addAll(named.urls());
      if (!named.sitemaps().isEmpty()) {
        throw new Problem(502, sitemap + ": an index may not name another index.");
      }
      if (urls.size() > UrlList.MAX_URLS
          || urls.stream().mapToLong(String::length).sum() > UrlList.MAX_BYTES) {
        throw new Problem(
            502, "A catalogue may have at most " + UrlList.MAX_URLS + " URLs, of 16 MiB in all.");
      }
    }
    if (urls.isEmpty()) {
      throw new Problem(502, url + ": it lists no URL.");
    }
    return new CatalogueEntries(List.copyOf(urls), publicServer);
  }

  private static UrlList parse(byte[] file, String url) {
    try {
      return UrlList.read(file, url.strip());
    } catch (IllegalArgumentException wrong) {
      throw new Problem(502, url + ": " + wrong.getMessage() + ".");
    }
  }

  private byte[] download(String url) {
    try {
      urlResolver.requireRoute(url);
      return backgroundFetcher
          .read(urlResolver.resolve(url).get(0), UrlList.MAX_BYTES)
          .orTimeout(MAX_DOWNLOAD.toSeconds(), TimeUnit.SECONDS)
          .join();

    } catch (IllegalArgumentException wrong) {
      throw new Problem(502, url + ": " + wrong.getMessage() + ".");
    } catch (CompletionException failure) {
      throw new Problem(
          502, url + ": " + OriginFailure.of(Problem.unwrapped(failure)).getMessage());
    }
  }
}
