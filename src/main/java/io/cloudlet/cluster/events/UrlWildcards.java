package io.cloudlet.cluster.events;

import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * What a {@code *} means in the URLs of a purge or a prefetch. Taken literally, a pattern would
 * name no object, and a purge of it would seem to succeed. A rejected pattern causes an {@link
 * IllegalArgumentException} that says what to give instead.
 */
public final class UrlWildcards {
  // A star within a word or in the query is an ordinary character.
  private static final Pattern GLOB = Pattern.compile("[^?]*?([/.]\\*|\\*[/.])");

  private UrlWildcards() {}

  /** A name that ends in a star becomes a prefix, as with the method {@code PURGE}. */
  public static Purge withPrefixes(Purge written) {
    List<String> urls = written.urls().stream().filter(url -> !isPrefix(url)).toList();
    List<String> prefixes =
        Stream.concat(
                written.urls().stream().filter(UrlWildcards::isPrefix), written.prefixes().stream())
            .map(name -> prefixOf(name).isEmpty() ? name : prefixOf(name))
            .toList();
    return new Purge(urls, prefixes, written.tags(), written.soft());
  }

  /**
   * Like {@link #withPrefixes}, but rejects other patterns. Use it if the sender can be told of the
   * error.
   */
  public static Purge resolve(Purge written) {
    Purge purge = withPrefixes(written);
    for (String name : Stream.concat(purge.urls().stream(), purge.prefixes().stream()).toList()) {

      if (prefixOf(name).isEmpty()) {
        throw new IllegalArgumentException("'*' is no path; '/*' is everything");
      }
      if (GLOB.matcher(name).lookingAt()) {
        throw new IllegalArgumentException(
            "'" + name + "': a * stands for any text only at the end; purge a prefix or a tag");
      }
    }
    return purge;
  }

  public static boolean isPrefix(String name) {
    return name.endsWith("*");
  }

  /** The name without its final stars. */
  public static String prefixOf(String name) {
    int end = name.length();
    while (end > 0 && name.charAt(end - 1) == '*') {
      end--;
    }
    return name.substring(0, end);
  }

  /**
   * Rejects any pattern. A prefetch cannot expand one, since it cannot list the origin's objects.
   */
  public static void requireLiteral(String url) {
    if (GLOB.matcher(url).lookingAt() || (isPrefix(url) && !url.contains("?"))) {
      throw new IllegalArgumentException(
          "'"
              + url
              + "': a prefetch cannot expand a *; list the URLs, or give a sitemap as --catalogue");
    }
  }
}
