package io.cloudlet.replacement;

import java.util.List;

/** A policy's decision on a new copy, with the keys to evict for it. */
public record Admission(boolean admitted, List<String> victims) {
  public static final Admission REFUSED = new Admission(false, List.of());

  public static Admission evicting(List<String> victims) {
    return new Admission(true, List.copyOf(victims));
  }
}
