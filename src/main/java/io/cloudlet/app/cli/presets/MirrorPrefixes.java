package io.cloudlet.app.cli.presets;

/**
 * The prefixes that tell a client's several mirrors apart. {@code presets --detect} writes them,
 * and {@code setup} reads them back.
 */
public final class MirrorPrefixes {
  /** Followed by a scope without its {@code @}: that scope's npm registry. */
  public static final String NPM_SCOPE = "/npm-scope/";

  /** Followed by a repository's id: that Maven repository's mirror. */
  public static final String MAVEN_REPOSITORY = "/maven-repository/";

  /** Ends the prefix of a route whose origin is a Python index itself, not the folder above it. */
  public static final String INDEX = "/simple";

  /** In a comment of a file that {@code setup} wrote, whose mirrors are therefore this cache. */
  public static final String SETUP_MARK = "Written by 'cloudlet setup'.";

  private MirrorPrefixes() {}
}
