package io.cloudlet.app.cli.presets;

import io.cloudlet.app.cli.presets.MirrorUrls.Written;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Finds the mirrors of apt, dnf and apk. */
record SystemMirrors(MachineSettings machine, MirrorUrls urls) {
  private static final Pattern APT_LINE =
      Pattern.compile("deb(?:-src)?\\s++(?:\\[[^\\]]*+]\\s*+)?(\\S++).*");
  private static final Pattern APT_FIELD = Pattern.compile("([\\w-]++)\\s*+:(?!//)(.*)");
  private static final Pattern APT_OPTION =
      Pattern.compile("(?im)^[ \\t]*+(Dir[\\w:]*+)\\s++\"([^\"]*+)\"");
  private static final String MIRROR_FILE = "mirror+file:";

  List<Mirror> apt() {
    Map<String, String> options = new HashMap<>();
    APT_OPTION
        .matcher(machine.variable("APT_CONFIG").map(machine::read).orElse(""))
        .results()
        .forEach(option -> options.put(option.group(1).toLowerCase(Locale.ROOT), option.group(2)));
    String etc =
        below(options.getOrDefault("dir", "/"), options.getOrDefault("dir::etc", "etc/apt"));
    String parts = below(etc, options.getOrDefault("dir::etc::sourceparts", "sources.list.d"));
    List<String> files = new ArrayList<>();
    files.add(below(etc, options.getOrDefault("dir::etc::sourcelist", "sources.list")));
    if (!parts.equals("/dev/null")) {
      files.addAll(machine.list(parts, ""));
    }
    List<Written> found = new ArrayList<>();
    for (String file : files) {
      if (file.endsWith(".sources")) {
        urisInStanzas(machine.read(file)).forEach(uri -> found.add(Written.in(uri, file)));
      } else if (file.endsWith(".list") || file.equals(files.get(0))) {
        linesOf(file)
            .map(APT_LINE::matcher)
            .filter(Matcher::matches)
            .forEach(line -> found.add(Written.in(line.group(1), file)));
      }
    }
    return mirrorsOf("apt", found.stream().distinct().flatMap(this::listedBy));
  }

  private static String below(String folder, String path) {
    return path.startsWith("/") ? path : folder.replaceFirst("/*$", "/") + path;
  }

  /** Returns the URIs of the enabled stanzas of a deb822 file. */
  private static List<String> urisInStanzas(String text) {
    List<String> uris = new ArrayList<>();
    for (String stanza : text.split("\\n[ \\t]*+\\n", -1)) {
      Map<String, List<String>> fields = new HashMap<>();
      List<String> words = new ArrayList<>();
      for (String line : stanza.lines().map(IniText::withoutComment).toList()) {
        Matcher field = APT_FIELD.matcher(line);
        boolean starts = field.matches() && !field.group(1).equals("file");
        if (starts) {
          words = new ArrayList<>();
          fields.put(field.group(1).toLowerCase(Locale.ROOT), words);
        }
        words.addAll(IniText.wordsOf(starts ? field.group(2) : line));
      }
      if (fields.getOrDefault("enabled", List.of()).stream().noneMatch(IniText::isOff)) {
        uris.addAll(fields.getOrDefault("uris", List.of()));
      }
    }
    return uris;
  }

  private Stream<Written> listedBy(Written uri) {
    if (uri.text().startsWith(MIRROR_FILE)) {
      String list = uri.text().substring(MIRROR_FILE.length()).replaceFirst("^/+", "/");
      List<String> lines = linesOf(list).toList();
      if (lines.isEmpty()) {
        machine.warn(uri.source(), "its list of mirrors, " + list + ", is missing or empty");
      }
      return lines.stream().map(line -> Written.in(line.split("\\s", 2)[0], list));
    }
    if (uri.text().matches("mirror[+:].*")) {
      machine.warn(uri.source(), "a server picks this source's mirror; name one mirror instead");
      return Stream.empty();
    }
    return Stream.of(uri);
  }

  List<Mirror> dnf() {
    List<String> files = new ArrayList<>(List.of("/etc/dnf/dnf.conf"));
    files.addAll(machine.list("/etc/yum.repos.d", ".repo"));
    files.addAll(machine.list("/etc/distro.repos.d", ".repo"));
    List<Written> found = new ArrayList<>();
    for (String file : files) {
      IniText.sectionsOf(machine.read(file))
          .forEach(
              (id, repository) -> {
                if (IniText.isOff(repository.getOrDefault("enabled", "1"))) {
                  return;
                }
                if (repository.containsKey("metalink") || repository.containsKey("mirrorlist")) {
                  machine.warn(
                      file,
                      "["
                          + id
                          + "] takes its mirrors from a metalink or mirrorlist, which may name any"
                          + " host; give it only a baseurl to have it cached");
                }
                IniText.wordsOf(repository.getOrDefault("baseurl", ""))
                    .forEach(url -> found.add(Written.in(withServerExpanded(url), file)));
              });
    }
    return mirrorsOf("dnf", found.stream());
  }

  // A variable in the path ends the route, so that one route serves every release and architecture.
  private String withServerExpanded(String url) {
    String server = url.replaceFirst("^((?:\\w++://)?[^/]*+).*", "$1");
    return MirrorUrls.expanded(server, this::dnfVariable) + url.substring(server.length());
  }

  private Optional<String> dnfVariable(String name) {
    return machine
        .variable("DNF_VAR_" + name)
        .or(() -> linesOf("/etc/dnf/vars/" + name).findFirst())
        .or(() -> linesOf("/etc/yum/vars/" + name).findFirst());
  }

  List<Mirror> apk() {
    List<String> files = new ArrayList<>(List.of("/etc/apk/repositories"));
    files.addAll(machine.list("/etc/apk/repositories.d", ".list"));
    List<Written> found = new ArrayList<>();
    for (String file : files) {
      linesOf(file)
          .filter(line -> !line.matches("set\\s.*"))
          .map(line -> line.replaceFirst("^((v\\d|ndx)\\s++)?(@\\S++\\s++)?(\\S*+).*", "$4"))
          // One route serves every release.
          .map(url -> url.replaceFirst("(?<!/)/(v\\d+\\.\\d+|edge|latest-stable)(/[^@]*)?$", ""))
          .forEach(url -> found.add(Written.in(url, file)));
    }
    return mirrorsOf("apk", found.stream());
  }

  private Stream<String> linesOf(String file) {
    return machine.read(file).lines().map(IniText::withoutComment).filter(line -> !line.isEmpty());
  }

  private List<Mirror> mirrorsOf(String preset, Stream<Written> found) {
    return found
        .flatMap(url -> urls.folderOf(url).map(at -> Mirror.of(preset, at, url.source())).stream())
        .toList();
  }
}
