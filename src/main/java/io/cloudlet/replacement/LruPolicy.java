package io.cloudlet.replacement;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;

/** Keeps the most recently requested copies, with no regard for the rest of the site. */
public final class LruPolicy implements ReplacementPolicy {
  private final Map<String, Long> sizesOldestFirst = new LinkedHashMap<>();
  private final long capacity;
  private long used;

  LruPolicy(SiteView site) {
    capacity = site.capacity();
  }

  @Override
  public Admission admit(Copy newcomer) {
    if (newcomer.size() > capacity) {
      return Admission.REFUSED;
    }
    List<String> victims = new ArrayList<>();
    while (used + newcomer.size() > capacity) {
      String oldest = sizesOldestFirst.keySet().iterator().next();
      removed(oldest);
      victims.add(oldest);
    }
    sizesOldestFirst.put(newcomer.key(), newcomer.size());
    used += newcomer.size();
    return Admission.evicting(victims);
  }

  @Override
  public void requested(String key) {
    Long size = sizesOldestFirst.remove(key);
    if (size != null) {
      sizesOldestFirst.put(key, size);
    }
  }

  @Override
  public void removed(String key) {
    Long size = sizesOldestFirst.remove(key);
    if (size != null) {
      used -= size;
    }
  }

  /** Provides {@code lru}. */
  public static final class Provider implements PolicyProvider {
    @Override
    public String name() {
      return "lru";
    }

    @Override
    public Function<SiteView, ReplacementPolicy> configure(Map<String, String> options) {
      return LruPolicy::new;
    }
  }
}
