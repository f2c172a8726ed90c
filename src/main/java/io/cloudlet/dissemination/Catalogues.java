package io.cloudlet.dissemination;

import io.cloudlet.catalogue.UrlList;
import io.cloudlet.delivery.Errands;
import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.origin.Names;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeUnit;

/**
 * Lists a provider's catalogue. It is fetched like any object, so only a route's origin is ever
 * asked.
 */
public final class Catalogues {
  private static final int MOST_SITEMAPS = 1000;
  private static final Duration LONGEST_DOWNLOAD = Duration.ofMinutes(10);

  private final Names names;
  private final Errands errands;

  public Catalogues(Names names, Errands errands) {
    this.names = names;
    this.errands = errands;
  }

  /** Blocks, and lists one at a time, since each is held in memory. Throws a {@link Problem}. */
  public synchronized List<String> list(String url) {
    UrlList top = read(url);
    if (top.sitemaps().size() > MOST_SITEMAPS) {
      throw new Problem(
          502, "An index may name at most " + MOST_SITEMAPS + " sitemaps or playlists.");
    }
    Set<String> urls = new LinkedHashSet<>(top.urls());
    for (String sitemap : top.sitemaps()) {
      UrlList named = read(sitemap);
      urls.addAll(named.urls());
      if (!named.sitemaps().isEmpty()) {
        throw new Problem(502, sitemap + ": an index may not name another index.");
      }
      if (urls.size() > UrlList.MOST_URLS
          || urls.stream().mapToLong(String::length).sum() > UrlList.MOST_BYTES) {
        throw new Problem(
            502, "A catalogue may have at most " + UrlList.MOST_URLS + " URLs, of 16 MiB in all.");
      }
    }
    if (urls.isEmpty()) {
      throw new Problem(502, url + ": it lists no URL.");
    }
    return List.copyOf(urls);
  }

  private UrlList read(String url) {
    try {
      names.requireRoute(url);
      return UrlList.read(
          errands
              .read(names.placesOf(url).get(0), UrlList.MOST_BYTES)
              .orTimeout(LONGEST_DOWNLOAD.toSeconds(), TimeUnit.SECONDS)
              .join(),
          url.strip());
    } catch (IllegalArgumentException wrong) {
      throw new Problem(502, url + ": " + wrong.getMessage() + ".");
    } catch (CompletionException failure) {
      throw new Problem(
          502, url + ": " + OriginFailure.of(Problem.unwrapped(failure)).getMessage());
    }
  }
}
