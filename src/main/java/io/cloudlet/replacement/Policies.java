package io.cloudlet.replacement;

import java.net.MalformedURLException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.ServiceConfigurationError;
import java.util.ServiceLoader;
import java.util.TreeMap;

/** Finds the built-in policies, and those in plugin jars. */
public final class Policies {
  private Policies() {}

  /**
   * Providers by name, in alphabetical order.
   *
   * @throws IllegalArgumentException with a message for the operator, if a plugin does not load
   */
  public static Map<String, PolicyProvider> available(List<Path> jars) {
    ClassLoader loader =
        new URLClassLoader(
            jars.stream().map(Policies::urlOf).toArray(URL[]::new),
            Policies.class.getClassLoader());
    Map<String, PolicyProvider> providers = new TreeMap<>();
    try {
      for (PolicyProvider provider : ServiceLoader.load(PolicyProvider.class, loader)) {
        if (providers.put(provider.name(), provider) != null) {
          throw new IllegalArgumentException("two policies are called '" + provider.name() + "'");
        }
      }
    } catch (ServiceConfigurationError | LinkageError e) {
      throw new IllegalArgumentException("a policy does not load: " + e.getMessage(), e);
    }
    return providers;
  }

  private static URL urlOf(Path jar) {
    try {
      if (!Files.isReadable(jar)) {
        throw new IllegalArgumentException("cannot read " + jar);
      }
      return jar.toUri().toURL();
    } catch (MalformedURLException e) {
      throw new IllegalArgumentException("cannot read " + jar, e);
    }
  }
}
