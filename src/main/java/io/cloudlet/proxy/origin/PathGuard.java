package io.cloudlet.proxy.origin;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.proxy.message.Problem;
import io.cloudlet.security.token.PercentEscapes;
import java.util.List;
import java.util.regex.Pattern;

/**
 * Refuses a path that could reach more than its route is meant to. A path has many spellings, and
 * only the plain one matches a route that requires a token. The others must not reach the same
 * content through an open route. It is immutable.
 */
final class PathGuard {
  // Matches any spelling that some server treats as a ".." segment.
  private static final Pattern PARENT_SEGMENT =
      Pattern.compile("(?i)(/|\\\\|%2f|%5c)(\\.|%2e){2}(/|\\\\|%2f|%5c|;|%3b|$)");

  private record GuardedRoute(Route route, String lenientPrefix) {}

  private final List<GuardedRoute> guarded;

  PathGuard(List<Route> routes) {
    guarded =
        routes.stream()
            .filter(route -> route.settings().requireToken())
            .map(route -> new GuardedRoute(route, lenientPrefixOf(route)))
            .toList();
  }

  private static String lenientPrefixOf(Route route) {
    return requireNonNullElse(PercentEscapes.lenientReading(route.originPathPrefix()), "/");
  }

  boolean hasGuarded() {
    return !guarded.isEmpty();
  }

  /** Throws a {@link Problem} if the request must be refused. */
  void check(Route taken, String target, String url) {
    if (guarded.isEmpty()) {
      if (taken.isConfined()
          && mayHaveParentSegment(target)
          && PARENT_SEGMENT.matcher(target.split("\\?", 2)[0]).find()) {
        throw parentSegmentProblem();
      }
      return;
    }
    String lenientPath =
        PercentEscapes.lenientReading(taken.endpointOf(url).target().split("\\?", 2)[0]);
    if (lenientPath == null) {
      throw parentSegmentProblem();
    }
    for (GuardedRoute other : guarded) {
      if (!taken.settings().requireToken()
          && lenientPath.startsWith(other.lenientPrefix())
          && mayOverlap(taken, other)) {
        throw new Problem(
            403,
            "This needs a token, and must be asked for by the host and path of its own route.");
      }
    }
  }

  private static boolean mayHaveParentSegment(String target) {
    return target.indexOf('%') >= 0 || target.contains("..");
  }

  private static boolean mayOverlap(Route open, GuardedRoute guarded) {
    Route other = guarded.route();
    return (open.origin().sharesServerWith(other.origin())
            || (other.settings().forwardsToHost()
                && other.toServer(open.origin().server()) != null))
        && guarded.lenientPrefix().length() >= lenientPrefixOf(open).length();
  }

  private static Problem parentSegmentProblem() {
    return new Problem(400, "The path may not have a '..' segment.");
  }
}
