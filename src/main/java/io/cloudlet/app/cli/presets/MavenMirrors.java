package io.cloudlet.app.cli.presets;

import io.cloudlet.app.cli.presets.MirrorUrls.Written;
import io.cloudlet.config.SettingParsers;
import java.io.StringReader;
import java.net.URI;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Stream;
import javax.xml.stream.XMLInputFactory;
import javax.xml.stream.XMLStreamConstants;
import javax.xml.stream.XMLStreamException;
import javax.xml.stream.XMLStreamReader;

/** Finds the mirrors in Maven's {@code settings.xml}, the user's before the installation's. */
record MavenMirrors(MachineSettings machine, MirrorUrls urls) {
  private static final String CENTRAL = "central";
  private static final List<String> MIRROR = List.of("settings", "mirrors", "mirror");

  private record Entry(String id, List<String> mirrorOf, Written url) {
    boolean coversCentral() {
      return !mirrorOf.contains("!" + CENTRAL)
          && Stream.of(CENTRAL, "*", "external:*").anyMatch(mirrorOf::contains);
    }
  }

  List<Mirror> find() {
    String installation =
        machine
            .variable("MAVEN_HOME")
            .or(() -> machine.variable("M2_HOME"))
            .map(home -> home + "/conf")
            .orElse("/etc/maven");
    Set<String> ids = new HashSet<>();
    List<Entry> entries =
        Stream.of(machine.home() + "/.m2/settings.xml", installation + "/settings.xml")
            .flatMap(file -> entriesIn(file).stream())
            .filter(entry -> entry.id().isEmpty() || ids.add(entry.id()))
            // Maven prefers a mirror of exactly one repository to one of a list or a pattern.
            .sorted(Comparator.comparing(entry -> !entry.mirrorOf().equals(List.of(CENTRAL))))
            .toList();
    List<Mirror> mirrors = new ArrayList<>();
    Set<String> mirrored = new HashSet<>();
    for (Entry entry : entries) {
      URI origin = urls.originOf(entry.url()).orElse(null);
      if (origin == null) {
        continue;
      }
      Mirror mirror = Mirror.of("maven", origin, entry.url().source());
      int before = mirrors.size();
      if (entry.coversCentral() && mirrored.add(CENTRAL)) {
        mirrors.add(0, mirror);
      }
      entry.mirrorOf().stream()
          .filter(id -> id.matches("\\w[\\w.-]*") && !id.equals(CENTRAL) && mirrored.add(id))
          .forEach(id -> mirrors.add(mirror.at(MirrorPrefixes.MAVEN_REPOSITORY + id)));
      if (mirrors.size() == before) {
        machine.warn(
            mirror.source(), "skipped " + origin + ", which is no named repository's first mirror");
      }
    }
    return mirrors;
  }

  private List<Entry> entriesIn(String file) {
    String text = machine.read(file);
    Function<String, Written> written = Written.inFile(file, text);
    try {
      return mirrorsIn(text).stream()
          .filter(fields -> !fields.getOrDefault("blocked", "").equalsIgnoreCase("true"))
          .map(
              fields ->
                  new Entry(
                      fields.getOrDefault("id", ""),
                      SettingParsers.items(fields.getOrDefault("mirrorOf", "")).toList(),
                      written.apply(
                          MirrorUrls.expanded(fields.getOrDefault("url", ""), this::property))))
          .toList();
    } catch (XMLStreamException e) {
      machine.warn(
          file,
          "skipped, since it is not valid XML, or uses an entity"
              + (e.getLocation() == null ? "" : ", at line " + e.getLocation().getLineNumber()));
      return List.of();
    }
  }

  private Optional<String> property(String name) {
    return name.startsWith("env.")
        ? machine.variable(name.substring("env.".length()))
        : Optional.empty();
  }

  /** Returns the child elements of each mirror. No DTD is read, so no entity is ever loaded. */
  private static List<Map<String, String>> mirrorsIn(String xml) throws XMLStreamException {
    List<Map<String, String>> mirrors = new ArrayList<>();
    if (xml.isBlank()) {
      return mirrors;
    }
    XMLInputFactory factory = XMLInputFactory.newDefaultFactory();
    factory.setProperty(XMLInputFactory.SUPPORT_DTD, false);
    factory.setProperty(XMLInputFactory.IS_SUPPORTING_EXTERNAL_ENTITIES, false);
    XMLStreamReader reader = factory.createXMLStreamReader(new StringReader(xml.strip()));
    List<String> path = new ArrayList<>();
    while (reader.hasNext()) {
      int event = reader.next();
      if (event == XMLStreamConstants.END_ELEMENT) {
        path.remove(path.size() - 1);
      } else if (event == XMLStreamConstants.START_ELEMENT && path.equals(MIRROR)) {
        mirrors.get(mirrors.size() - 1).put(reader.getLocalName(), reader.getElementText().strip());
      } else if (event == XMLStreamConstants.START_ELEMENT) {
        path.add(reader.getLocalName());
        if (path.equals(MIRROR)) {
          mirrors.add(new HashMap<>());
        }
      }
    }
    return mirrors;
  }
}
