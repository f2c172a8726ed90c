package io.cloudlet.app.cli.presets;

import io.cloudlet.config.SettingParsers;
import java.net.URI;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Turns a URL from a client's settings into a route's origin, which never has credentials. */
final class MirrorUrls {
  private static final Pattern VARIABLE = Pattern.compile("\\$\\{([\\w.]++)\\??}|\\$(\\w++)");
  private static final Pattern SECRET_NAME =
      Pattern.compile("(?i)token|pass|pwd|secret|key|auth|cred");
  private static final Pattern WEB_URL = Pattern.compile("(?is)(https?://)(.*)");
  // Some hosted repositories put a token in the path. A long random segment is taken for one.
  private static final Pattern TOKEN =
      Pattern.compile("[0-9a-f]{32,}|(?=.*\\d)(?=.*[a-z])(?=.*[A-Z])(\\w+[_-])?[A-Za-z0-9]{16,}");
  private static final int MAX_URL_LENGTH = 2048;
  private static final Pattern PATH_AT_A_NODE =
      Pattern.compile("|/v2|/(npm|maven|pypi(-\\d+)?/simple|npm-scope/.*|maven-repository/.*)");

  private final MachineSettings machine;
  private final Predicate<URI> isThisCache;

  MirrorUrls(MachineSettings machine, Predicate<URI> isThisCache) {
    this.machine = machine;
    this.isThisCache = isThisCache;
  }

  /**
   * A value from a client's settings.
   *
   * @param source the file or variable that it is from
   * @param fromSetup whether {@code cloudlet setup} wrote that file
   */
  record Written(String text, String source, boolean fromSetup) {
    static Written in(String text, String source) {
      return new Written(text, source, false);
    }

    static Function<String, Written> inFile(String path, String content) {
      boolean fromSetup = content.contains(MirrorPrefixes.SETUP_MARK);
      return text -> new Written(text, path, fromSetup);
    }

    Written with(String other) {
      return new Written(other, source, fromSetup);
    }
  }

  /** Replaces the variables that have a value, except those whose names suggest a secret. */
  static String expanded(String text, Function<String, Optional<String>> values) {
    return VARIABLE
        .matcher(text)
        .replaceAll(
            found -> {
              String name = found.group(found.group(1) == null ? 2 : 1);
              return Matcher.quoteReplacement(
                  SECRET_NAME.matcher(name).find()
                      ? found.group()
                      : values.apply(name).orElse(found.group()));
            });
  }

  /** Returns the URL as an origin. If it cannot be one, a warning says why, unless it is local. */
  Optional<URI> originOf(Written url) {
    return originOf(url, false);
  }

  /** Like {@link #originOf}, and ends the path before its first variable or token. */
  Optional<URI> folderOf(Written url) {
    return originOf(url, true);
  }

  private Optional<URI> originOf(Written url, boolean mayShorten) {
    String text = url.text().strip().replaceAll("^[\"'\u2018\u201C]|[\"'\u2019\u201D]$", "");
    Matcher web = WEB_URL.matcher(text);
    if (text.isEmpty() || text.matches("(?is)(file|cdrom|copy|media):.*|[/.].*")) {
      return Optional.empty();
    }
    if (!web.matches() || text.length() > MAX_URL_LENGTH) {
      return skipped(url, "a mirror that is not an http or https URL");
    }
    String rest = web.group(2);
    int authorityEnd = rest.split("[/?#]", 2)[0].length();
    String plain = rest.substring(rest.lastIndexOf('@', authorityEnd) + 1);
    // An unescaped '/', '?' or '#' in a password would make its start look like the host.
    if (plain.matches("(?s)[^/]*[?#].*@.*|[^?#]*[^/]@.*")) {
      return skipped(url, "a URL in which credentials cannot be told from the host");
    }
    String[] segments = plain.split("[?#]", 2)[0].split("/+", -1);
    int usable = 0;
    while (usable < segments.length
        && !segments[usable].contains("$")
        && (usable == 0 || !TOKEN.matcher(segments[usable]).matches())) {
      usable++;
    }
    if (usable == 0 || (usable < segments.length && !mayShorten)) {
      return skipped(url, "a URL with a token, or with a variable that is secret or not set");
    }
    URI origin;
    try {
      origin =
          SettingParsers.baseUrl(
              web.group(1) + String.join("/", Stream.of(segments).limit(usable).toList()));
    } catch (IllegalArgumentException invalid) {
      return skipped(url, "a URL that is not valid");
    }
    if (isThisCache.test(origin)
        || (url.fromSetup() && PATH_AT_A_NODE.matcher(origin.getRawPath()).matches())) {
      return skipped(url, origin + ", which is this cache itself");
    }
    if (!plain.equals(rest) || plain.contains("?")) {
      machine.warn(url.source(), "left out the credentials or query of " + origin);
    }
    return Optional.of(origin);
  }

  private Optional<URI> skipped(Written url, String what) {
    machine.warn(url.source(), "skipped " + what);
    return Optional.empty();
  }
}
