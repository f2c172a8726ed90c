package io.cloudlet.config;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;

/**
 * A route or one of its rules, with each value still as text. The items of a list of headers or
 * globs are on separate lines, because they may hold commas.
 *
 * @param place where it was written, for error messages
 */
record RawRoute(String place, Map<String, SettingValue> values, List<RawRoute> rules) {
  <T> Optional<T> get(String key, Function<String, T> parser) {
    return Optional.ofNullable(values.get(key)).map(given -> given.as(parser));
  }

  boolean isOn(String key) {
    return get(key, SettingParsers::booleanOf).orElse(false);
  }

  List<String> list(String key, Function<String, List<String>> parser) {
    return get(key, parser).orElse(List.of());
  }

  /** Returns a copy in which these values replace those of the same keys. */
  RawRoute with(Map<String, SettingValue> newer) {
    Map<String, SettingValue> merged = new HashMap<>(values);
    merged.putAll(newer);
    return new RawRoute(place, merged, rules);
  }

  RawRoute without(Set<String> keys) {
    Map<String, SettingValue> kept = new HashMap<>(values);
    kept.keySet().removeAll(keys);
    return new RawRoute(place, kept, rules);
  }
}
