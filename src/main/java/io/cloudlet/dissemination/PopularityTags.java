package io.cloudlet.dissemination;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.proxy.message.HeadCodec;
import io.cloudlet.store.ObjectIndex;
import io.cloudlet.store.ObjectKey;
import io.cloudlet.store.ObjectMetadata;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The provider's figures for how popular objects are, each as a share of all requests. They come
 * from a list or from a response header. Any thread may read them.
 */
public final class PopularityTags implements ObjectIndex.Watcher {
  private static final String HEADER = "cloudlet-popularity";
  private static final Pattern SHARE =
      Pattern.compile("(\\d{1,3}(\\.\\d{0,20})?|\\.\\d{1,20})([eE]-\\d{1,2})?");
  private static final int MAX_CHARS = 8 * 1024 * 1024;
  private static final int OVERHEAD_PER_URL = 128;

  private final Cache<String, Double> fromResponses =
      Caffeine.newBuilder()
          .maximumWeight(MAX_CHARS)
          .<String, Double>weigher((url, share) -> OVERHEAD_PER_URL + url.length())
          .build();
  private volatile Map<String, Double> listed = Map.of();

  /**
   * The URL's share, or null. The list takes precedence over a response header. An object's
   * variants and slices have its share.
   */
  public @Nullable Double shareOf(String url) {
    String whole = SliceManifest.wholeUrlOf(url);
    Double share = listed.get(whole);
    return share != null ? share : fromResponses.getIfPresent(whole);
  }

  /** Replaces the listed tags, and returns the URLs whose tag may have changed. */
  Set<String> replaceListed(Map<String, Double> byUrl) {
    Set<String> touched = new HashSet<>(listed.keySet());
    touched.addAll(byUrl.keySet());
    listed = byUrl;
    return touched;
  }

  @Override
  public void metadataChanged(ObjectKey key, ObjectMetadata metadata) {
    String share = HeadCodec.headOf(metadata, 0).headers().get(HEADER);
    if (share != null && SHARE.matcher(share).matches() && Double.parseDouble(share) <= 1) {
      fromResponses.put(key.url(), Double.parseDouble(share));
    } else {
      fromResponses.invalidate(key.url());
    }
  }
}
