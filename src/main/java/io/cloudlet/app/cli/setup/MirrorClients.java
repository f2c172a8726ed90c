package io.cloudlet.app.cli.setup;

import io.cloudlet.app.api.RouteResource.RouteInfo;
import io.cloudlet.app.cli.presets.MirrorPrefixes;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;

/**
 * Configures the clients that take the URL of a mirror. None of them fails over. {@link
 * MirrorPrefixes} says which route is for what.
 */
final class MirrorClients {
  private MirrorClients() {}

  static void pip(SiteDescription site, ConfigText out) {
    List<String> indexes =
        prefixesOf(site).stream()
            .map(
                prefix ->
                    prefix.endsWith(MirrorPrefixes.INDEX) ? prefix : prefix + MirrorPrefixes.INDEX)
            .map(path -> site.firstNode() + path + "/")
            .toList();
    out.add("# Save as /etc/pip.conf, or for one user as ~/.config/pip/pip.conf");
    out.add("# " + MirrorPrefixes.SETUP_MARK + "\n[global]");
    out.add("index-url = " + indexes.get(0));
    if (indexes.size() > 1) {
      out.add("extra-index-url =");
      indexes.stream().skip(1).forEach(index -> out.add("    " + index));
    }
    if (SiteDescription.isPlain(site.firstNode())) {
      out.add("# pip ignores an http index unless its host is trusted.");
      out.add("trusted-host = " + site.firstNode().getRawAuthority());
    }
  }

  static void npm(SiteDescription site, ConfigText out) {
    out.add("# Save as ~/.npmrc, or add these lines to that file.\n# " + MirrorPrefixes.SETUP_MARK);
    mainPrefixOf(site, MirrorPrefixes.NPM_SCOPE, out)
        .ifPresent(prefix -> out.add("registry=" + site.firstNode() + prefix + "/"));
    for (String scope : namesUnder(MirrorPrefixes.NPM_SCOPE, site)) {
      out.add(
          "@" + scope + ":registry=" + site.firstNode() + MirrorPrefixes.NPM_SCOPE + scope + "/");
    }
    out.add("# This keeps the node's address out of package-lock.json.");
    out.add("omit-lockfile-registry-resolved=true");
  }

  static void maven(SiteDescription site, ConfigText out) {
    out.add(
        """
        <!-- Save as ~/.m2/settings.xml, or add the mirrors to that file.
             Maven blocks http repositories, but not an http mirror that is named here.
             If the site's upstream has every repository that you use, change central to *. -->
        <settings xmlns="http://maven.apache.org/SETTINGS/1.0.0">
          <mirrors>
        """);
    out.add("    <!-- " + MirrorPrefixes.SETUP_MARK + " -->");
    mainPrefixOf(site, MirrorPrefixes.MAVEN_REPOSITORY, out)
        .ifPresent(prefix -> addMirror("cloudlet", "central", site.firstNode() + prefix, out));
    for (String id : namesUnder(MirrorPrefixes.MAVEN_REPOSITORY, site)) {
      addMirror("cloudlet-" + id, id, site.firstNode() + MirrorPrefixes.MAVEN_REPOSITORY + id, out);
    }
    out.add("  </mirrors>\n</settings>");
  }

  private static void addMirror(String id, String repository, String url, ConfigText out) {
    out.add(
        String.join(
                "\n",
                "    <mirror>",
                "      <id>" + id + "</id>",
                "      <mirrorOf>" + repository + "</mirrorOf>",
                "      <url>" + url + "</url>",
                "    </mirror>")
            .replace("&", "&amp;"));
  }

  static void huggingface(SiteDescription site, ConfigText out) {
    String endpoint = site.firstNode() + prefixesOf(site).get(0);
    out.add("# Save as /etc/profile.d/cloudlet-huggingface.sh, and log in again.");
    out.add("export HF_ENDPOINT=" + endpoint.replaceAll("[^\\w/.:%-]", "\\\\$0"));
    out.add("# Xet transfers would go past the cache.\nexport HF_HUB_DISABLE_XET=1");
  }

  /** Returns the routes' prefixes, with the preset's usual one first. */
  private static List<String> prefixesOf(SiteDescription site) {
    return site.routes().stream()
        .map(RouteInfo::prefix)
        .sorted(Comparator.comparing(prefix -> !prefix.matches("/(pypi|npm|maven|hf)(/.*)?")))
        .toList();
  }

  private static Optional<String> mainPrefixOf(
      SiteDescription site, String namedUnder, ConfigText out) {
    List<String> general =
        prefixesOf(site).stream().filter(prefix -> !prefix.startsWith(namedUnder)).toList();
    general.stream()
        .skip(1)
        .forEach(prefix -> out.note("Not used here: the route at " + site.firstNode() + prefix));
    return general.stream().findFirst();
  }

  private static List<String> namesUnder(String start, SiteDescription site) {
    return prefixesOf(site).stream()
        .filter(prefix -> prefix.startsWith(start))
        .map(prefix -> prefix.substring(start.length()))
        .toList();
  }
}
