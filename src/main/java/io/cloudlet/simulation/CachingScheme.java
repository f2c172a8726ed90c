package io.cloudlet.simulation;

import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;

/** What devices do with the transfers that pass them. */
enum CachingScheme {
  /** Relays keep nothing. */
  PLAIN,
  /** Relays keep the object. */
  CACHE_DATA,
  /**
   * Relays remember which device holds the object, which leads later searches past the hop limit.
   */
  CACHE_PATH,
  /** Relays keep a small or short-lived object, and remember the holder of any other. */
  HYBRID_CACHE,
  /** Any device in range of a sender may keep the object. */
  OVERHEARING,
  /**
   * Relays keep no objects, and a device keeps one for less time the more devices nearby hold it.
   */
  DENSITY;

  String policyName() {
    return name().toLowerCase(Locale.ROOT).replace('_', '-');
  }

  static List<String> policyNames() {
    return Stream.of(values()).skip(1).map(CachingScheme::policyName).toList();
  }

  static CachingScheme of(String policy) {
    return Stream.of(values())
        .filter(scheme -> scheme.policyName().equals(policy))
        .findFirst()
        .orElse(PLAIN);
  }
}
