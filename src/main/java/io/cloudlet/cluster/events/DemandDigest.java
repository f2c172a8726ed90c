package io.cloudlet.cluster.events;

import java.util.Map;

/** How often the sender's clients requested each object since its last digest. */
public record DemandDigest(Map<String, Integer> requests) {
  public DemandDigest {
    requests = Map.copyOf(requests);
    if (requests.values().stream().anyMatch(count -> count < 1)) {
      throw new IllegalArgumentException("a request count is below 1");
    }
  }
}
