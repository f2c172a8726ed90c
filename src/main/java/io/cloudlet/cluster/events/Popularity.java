package io.cloudlet.cluster.events;

import java.util.Map;

/**
 * The provider's popularity tags. Each list replaces the previous one.
 *
 * @param tags each URL's share of all requests
 */
public record Popularity(Map<String, Double> tags) {
  public Popularity {
    if (tags == null) {
      throw new IllegalArgumentException("tags is missing");
    }
    tags.forEach(
        (url, share) -> {
          if (share == null || !(share >= 0 && share <= 1)) {
            throw new IllegalArgumentException(
                "the tag of '" + url + "' must be its share of the requests, from 0 to 1");
          }
        });
    tags = Map.copyOf(tags);
  }
}
