package io.cloudlet.replacement;

import java.util.Map;
import java.util.ServiceLoader;
import java.util.TreeMap;

/** The policies on the class path. */
public final class Policies {
  private Policies() {}

  /** Providers by name, in alphabetical order. */
  public static Map<String, PolicyProvider> available() {
    Map<String, PolicyProvider> providers = new TreeMap<>();
    ServiceLoader.load(PolicyProvider.class)
        .forEach(provider -> providers.put(provider.name(), provider));
    return providers;
  }
}
