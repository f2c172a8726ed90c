package io.cloudlet.cluster.events;

import java.util.List;

/** What to purge. Any of the lists may be left out, but not all. */
public record Purge(List<String> urls, List<String> prefixes, List<String> tags, boolean soft) {

  public Purge {
    urls = EventFields.checked("urls", urls);
    prefixes = EventFields.checked("prefixes", prefixes);
    tags = EventFields.checked("tags", tags);
    if (urls.isEmpty() && prefixes.isEmpty() && tags.isEmpty()) {
      throw new IllegalArgumentException("there is nothing to purge; give urls, prefixes or tags");
    }
  }
}
