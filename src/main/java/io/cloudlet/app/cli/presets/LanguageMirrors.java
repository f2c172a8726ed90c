package io.cloudlet.app.cli.presets;

import io.cloudlet.app.cli.presets.MirrorUrls.Written;
import java.net.URI;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Finds the registries of npm and the indexes of pip, by each client's own order of precedence. */
record LanguageMirrors(MachineSettings machine, MirrorUrls urls) {
  private static final Pattern NPM_KEY = Pattern.compile("(?:@([a-z0-9][\\w.~-]*+):)?registry");
  private static final String NPM_VARIABLE = "npm_config_";

  List<Mirror> npm() {
    Map<String, Written> variables = new TreeMap<>();
    new TreeMap<>(machine.environment())
        .forEach(
            (name, value) -> {
              String lower = name.toLowerCase(Locale.ROOT);
              if (lower.startsWith(NPM_VARIABLE) && !value.isBlank()) {
                variables.put(lower.substring(NPM_VARIABLE.length()), Written.in(value, name));
              }
            });
    Function<String, Optional<String>> option =
        key -> Optional.ofNullable(variables.get(key)).map(given -> given.text().strip());
    List<String> files =
        new ArrayList<>(
            option
                .apply("globalconfig")
                .or(() -> option.apply("prefix").map(prefix -> prefix + "/etc/npmrc"))
                .map(List::of)
                .orElse(List.of("/etc/npmrc", "/usr/etc/npmrc", "/usr/local/etc/npmrc")));
    files.add(option.apply("userconfig").orElse(machine.home() + "/.npmrc"));
    Map<String, Written> settings = new TreeMap<>();
    for (String file : files) {
      String text = machine.read(file);
      Function<String, Written> written = Written.inFile(file, text);
      text.lines()
          .map(line -> IniText.withoutComment(line).split("=", 2))
          .filter(entry -> entry.length == 2)
          .forEach(entry -> settings.put(entry[0].strip(), written.apply(entry[1])));
    }
    settings.putAll(variables);
    List<Mirror> mirrors = new ArrayList<>();
    settings.forEach(
        (key, url) -> {
          Matcher registry = NPM_KEY.matcher(key);
          if (registry.matches()) {
            String scope = registry.group(1);
            urls.originOf(url.with(MirrorUrls.expanded(url.text(), machine::variable)))
                .map(origin -> Mirror.of("npm", origin, url.source()))
                .map(mirror -> scope == null ? mirror : mirror.at(MirrorPrefixes.NPM_SCOPE + scope))
                .ifPresent(mirror -> mirrors.add(scope == null ? 0 : mirrors.size(), mirror));
          }
        });
    return mirrors;
  }

  List<Mirror> pip() {
    Map<String, Written> settings = pipSettings();
    Written main = settings.get("index-url");
    Written extra = settings.getOrDefault("extra-index-url", Written.in("", ""));
    List<Mirror> mirrors = new ArrayList<>();
    Set<URI> seen = new HashSet<>();
    if (main != null) {
      urls.originOf(main)
          .filter(seen::add)
          .ifPresent(index -> mirrors.add(indexAt("/pypi", index, main.source())));
    }
    int number = 2;
    for (String url : IniText.wordsOf(extra.text())) {
      URI index = urls.originOf(extra.with(url)).orElse(null);
      if (index != null && seen.add(index)) {
        mirrors.add(indexAt("/pypi-" + number++, index, extra.source()));
      }
    }
    if (main == null && !mirrors.isEmpty()) {
      mirrors.add(0, Mirror.of("pypi", null, "pip's default"));
    }
    return mirrors;
  }

  private static Mirror indexAt(String prefix, URI index, String source) {
    String at =
        index.getRawPath().endsWith(MirrorPrefixes.INDEX) ? prefix : prefix + MirrorPrefixes.INDEX;
    return Mirror.of("pypi", index, source).at(at.equals("/pypi") ? "" : at);
  }

  private Map<String, Written> pipSettings() {
    Map<String, Written> settings = new HashMap<>();
    // pip reads all its files, and only then lets a command's section win over [global].
    for (String section : List.of("global", "install")) {
      for (String file : pipFiles()) {
        String text = machine.read(file);
        Function<String, Written> written = Written.inFile(file, text);
        IniText.sectionsOf(text)
            .getOrDefault(section, Map.of())
            .forEach(
                (key, value) -> {
                  if (!value.isEmpty()) {
                    settings.put(
                        key.replace('_', '-').replaceFirst("^--", ""), written.apply(value));
                  }
                });
      }
    }
    Map.of("index-url", "PIP_INDEX_URL", "extra-index-url", "PIP_EXTRA_INDEX_URL")
        .forEach(
            (key, name) ->
                machine.variable(name).ifPresent(url -> settings.put(key, Written.in(url, name))));
    return settings;
  }

  private List<String> pipFiles() {
    Optional<String> named = machine.variable("PIP_CONFIG_FILE");
    List<String> files = new ArrayList<>();
    if (named.equals(Optional.of("/dev/null"))) {
      return files;
    }
    for (String folder : machine.variable("XDG_CONFIG_DIRS").orElse("/etc/xdg").split(":", -1)) {
      files.add(folder + "/pip/pip.conf");
    }
    files.add("/etc/pip.conf");
    if (named.map(machine::read).orElse("").isEmpty()) {
      files.add(machine.home() + "/.pip/pip.conf");
      files.add(
          machine.variable("XDG_CONFIG_HOME").orElse(machine.home() + "/.config")
              + "/pip/pip.conf");
    }
    machine.variable("VIRTUAL_ENV").ifPresent(folder -> files.add(folder + "/pip.conf"));
    named.ifPresent(files::add);
    return files;
  }
}
