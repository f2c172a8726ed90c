package io.cloudlet.discovery;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.util.List;

/** Who lately announced which copies. It stands in for the directory, and may be out of date. */
public final class Hints {
  private static final int BYTES_PER_ROW = 160;

  private final Cache<String, List<Row>> rowsByUrl;

  public Hints(long heapBytes) {
    rowsByUrl =
        Caffeine.newBuilder()
            .maximumWeight(heapBytes)
            .<String, List<Row>>weigher(
                (url, rows) ->
                    url.length()
                        + rows.stream()
                            .mapToInt(row -> BYTES_PER_ROW + row.variant().length())
                            .sum())
            .build();
  }

  void apply(String url, Declare announced) {
    rowsByUrl
        .asMap()
        .compute(
            url,
            (key, rows) -> {
              Listing changed = announced.apply(url, rows == null ? null : new Listing(rows));
              return changed == null ? null : changed.rows();
            });
  }

  List<Row> rows(String url) {
    List<Row> rows = rowsByUrl.getIfPresent(url);
    return rows == null ? List.of() : rows;
  }
}
