package io.cloudlet.app.cli.presets;

import static java.util.Objects.requireNonNull;

import java.net.URI;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Writes a configuration file with a route for each mirror that a machine's clients use. */
public final class MirrorDetector {
  private MirrorDetector() {}

  /** Returns the YAML. What could not be used is among the machine's warnings. */
  public static String routesOf(MachineSettings machine, Predicate<URI> isThisCache) {
    MirrorUrls urls = new MirrorUrls(machine, isThisCache);
    SystemMirrors system = new SystemMirrors(machine, urls);
    LanguageMirrors languages = new LanguageMirrors(machine, urls);
    List<Mirror> byHost =
        Stream.of(system.apt(), system.dnf(), system.apk()).flatMap(List::stream).toList();
    String routes =
        Stream.of(
                withoutOverlaps(byHost, machine),
                new ContainerdMirrors(machine, urls).find(),
                languages.pip(),
                languages.npm(),
                new MavenMirrors(machine, urls).find())
            .flatMap(List::stream)
            .map(Mirror::yaml)
            .collect(Collectors.joining());
    if (routes.isEmpty()) {
      machine.warn("no mirror was found", "name your upstreams with --preset NAME=URL");
    }
    return "# The mirrors that 'cloudlet presets --detect' found, without their credentials.\n"
        + (routes.isEmpty() ? "routes: []\n" : "routes:\n" + routes);
  }

  /**
   * Leaves one route for each host and path, since clients ask for these mirrors by name. The one
   * with https wins, and a mirror below another of its preset needs no route.
   */
  private static List<Mirror> withoutOverlaps(List<Mirror> found, MachineSettings machine) {
    List<Mirror> kept = new ArrayList<>();
    Comparator<Mirror> widestFirst =
        Comparator.comparing(MirrorDetector::placeOf).thenComparing(mirror -> !isSecure(mirror));
    for (Mirror mirror : found.stream().sorted(widestFirst).toList()) {
      String place = placeOf(mirror);
      Mirror wider = null;
      for (Mirror other : kept) {
        wider = place.startsWith(placeOf(other)) ? other : wider;
      }
      boolean isSamePreset = wider != null && wider.preset().equals(mirror.preset());
      if (wider != null && placeOf(wider).equals(place)) {
        if (!isSamePreset) {
          machine.warn(
              mirror.source(),
              "skipped " + mirror.origin() + ", which has a route for " + wider.preset());
        }
      } else if (wider == null || !isSamePreset || isSecure(wider) != isSecure(mirror)) {
        kept.add(mirror);
      }
    }
    kept.sort(Comparator.comparing(found::indexOf));
    return kept;
  }

  private static String placeOf(Mirror mirror) {
    URI origin = requireNonNull(mirror.origin());
    return origin.getRawAuthority() + origin.getRawPath() + "/";
  }

  private static boolean isSecure(Mirror mirror) {
    return requireNonNull(mirror.origin()).getScheme().equals("https");
  }
}
