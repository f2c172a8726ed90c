package io.cloudlet.discovery;

import static java.util.Objects.requireNonNullElse;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.cloudlet.cluster.Member;
import java.util.List;
import java.util.function.Predicate;

/**
 * A bounded cache of the copies that peers have announced, by URL. It may be out of date. Any
 * thread may call it.
 */
public final class AnnouncedHolders {
  private static final int BYTES_PER_ROW = 160;

  private final Cache<String, List<HolderRow>> rowsByUrl;

  public AnnouncedHolders(long heapBytes) {
    rowsByUrl =
        Caffeine.newBuilder()
            .maximumWeight(heapBytes)
            .<String, List<HolderRow>>weigher(
                (url, rows) ->
                    url.length()
                        + rows.stream()
                            .mapToInt(row -> BYTES_PER_ROW + row.variant().length())
                            .sum())
            .build();
  }

  void apply(String url, HoldingsUpdate announced) {
    rowsByUrl
        .asMap()
        .compute(
            url,
            (key, rows) -> {
              DirectoryEntry changed =
                  announced.apply(url, rows == null ? null : new DirectoryEntry(rows));
              return changed == null ? null : changed.rows();
            });
  }

  List<HolderRow> rowsOf(String url) {
    return requireNonNullElse(rowsByUrl.getIfPresent(url), List.of());
  }

  Predicate<Member> namesAsHolder(String url) {
    List<HolderRow> rows = rowsOf(url);
    return member -> rows.stream().anyMatch(row -> row.member() == member.id());
  }
}
