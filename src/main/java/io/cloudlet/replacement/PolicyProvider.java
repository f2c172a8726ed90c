package io.cloudlet.replacement;

import java.util.Map;
import java.util.Set;
import java.util.function.Function;

/** Makes one kind of policy. Providers are found with {@link java.util.ServiceLoader}. */
public interface PolicyProvider {
  /** What {@code --policy} calls it. */
  String name();

  /** The names it accepts in {@code --policy-options}. */
  default Set<String> optionNames() {
    return Set.of();
  }

  /**
   * Reads the options, and returns a factory of policies so configured.
   *
   * @throws IllegalArgumentException with a message for the operator, if a value is wrong
   */
  Function<SiteView, ReplacementPolicy> configure(Map<String, String> options);
}
