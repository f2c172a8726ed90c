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

/** The provider's word on how popular objects are, each as a share of all requests. */
public final class PopularityTags implements ObjectIndex.Watcher {
  private static final String FIELD = "cloudlet-popularity";
  private static final Pattern SHARE =
      Pattern.compile("(\\d{1,3}(\\.\\d{0,20})?|\\.\\d{1,20})([eE]-\\d{1,2})?");
  private static final int MAX_CHARS = 8 * 1024 * 1024;
  private static final int CHARS_AROUND_A_URL = 128;

  private final Cache<String, Double> fromReplies =
      Caffeine.newBuilder()
          .maximumWeight(MAX_CHARS)
          .<String, Double>weigher((url, share) -> CHARS_AROUND_A_URL + url.length())
          .build();
  private volatile Map<String, Double> listed = Map.of();

  /** A listed tag beats a reply's. An object's variants and slices have its tag. */
  public @Nullable Double shareOf(String url) {
    String whole = SliceManifest.wholeUrlOf(url);
    Double share = listed.get(whole);
    return share != null ? share : fromReplies.getIfPresent(whole);
  }

  /** Returns the URLs whose tag may have changed. */
  Set<String> list(Map<String, Double> byUrl) {
    Set<String> touched = new HashSet<>(listed.keySet());
    touched.addAll(byUrl.keySet());
    listed = byUrl;
    return touched;
  }

  @Override
  public void labelled(ObjectKey key, ObjectMetadata label) {
    String share = HeadCodec.headOf(label, 0).headers().get(FIELD);
    if (share != null && SHARE.matcher(share).matches() && Double.parseDouble(share) <= 1) {
      fromReplies.put(key.url(), Double.parseDouble(share));
    } else {
      fromReplies.invalidate(key.url());
    }
  }
}
