package io.cloudlet.rig;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.cloudlet.replacement.Admission;
import io.cloudlet.replacement.Copy;
import io.cloudlet.replacement.PolicyProvider;
import io.cloudlet.replacement.ReplacementPolicy;
import io.cloudlet.replacement.Role;
import io.cloudlet.replacement.SiteView;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.jar.JarEntry;
import java.util.jar.JarOutputStream;

/**
 * Keeps what earns its node most: copies of what others hold too count for more than sole ones. It
 * is loaded as a plugin.
 */
public class SelfishPolicy implements ReplacementPolicy {
  private final SiteView site;
  private final Map<String, Copy> held = new HashMap<>();

  public SelfishPolicy(SiteView site) {
    this.site = site;
  }

  // What it fetches from the origin is mostly too rare to draw requests, so it values that less.
  private double worthOf(Copy copy) {
    return site.siteRate(copy.key()) * (copy.role() == Role.SECONDARY ? 1 : 0.5);
  }

  @Override
  public Admission admit(Copy newcomer) {
    long lacking =
        newcomer.size() + held.values().stream().mapToLong(Copy::size).sum() - site.capacity();
    List<String> victims = new ArrayList<>();
    for (Copy copy :
        held.values().stream().sorted(Comparator.comparingDouble(this::worthOf)).toList()) {
      if (lacking > 0 && worthOf(copy) < worthOf(newcomer)) {
        victims.add(copy.key());
        lacking -= copy.size();
      }
    }
    if (lacking > 0) {
      return Admission.REFUSED;
    }
    victims.forEach(held::remove);
    held.put(newcomer.key(), newcomer);
    return Admission.evicting(victims);
  }

  @Override
  public void requested(String key) {}

  @Override
  public void removed(String key) {
    held.remove(key);
  }

  /** Returns the path of a jar with this policy. */
  public static String jarIn(Path folder) throws IOException {
    Path jar = folder.resolve("selfish.jar");
    try (JarOutputStream out = new JarOutputStream(Files.newOutputStream(jar))) {
      for (Class<?> type : List.of(SelfishPolicy.class, Maker.class)) {
        String name = type.getName().replace('.', '/') + ".class";
        out.putNextEntry(new JarEntry(name));
        try (InputStream in = type.getResourceAsStream("/" + name)) {
          in.transferTo(out);
        }
      }
      out.putNextEntry(new JarEntry("META-INF/services/" + PolicyProvider.class.getName()));
      out.write(Maker.class.getName().getBytes(UTF_8));
    }
    return jar.toString();
  }

  /** Provides {@code selfish}. */
  public static final class Maker implements PolicyProvider {
    @Override
    public String name() {
      return "selfish";
    }

    @Override
    public Function<SiteView, ReplacementPolicy> configure(Map<String, String> options) {
      return SelfishPolicy::new;
    }
  }
}
