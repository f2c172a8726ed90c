package io.cloudlet.simulation;

import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;

/** What devices do with the transfers that pass them. */
enum CachingScheme {
  /** Nothing. */
  PLAIN,
  /** Relays keep the object. */
  CACHE_DATA,
  /** Relays keep the way to it, which leads later searches past the hop limit. */
  CACHE_PATH,
  /** Relays keep a small or short-lived object, and the way to any other. */
  HYBRID_CACHE,
  /** Any device in range of a sender may keep the object. */
  OVERHEARING,
  /** Nothing; but each keeps an object for less time the more devices nearby hold it. */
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
