package io.cloudlet.app.cli;

import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.config.Presets;
import io.cloudlet.config.RouteSettings;
import io.cloudlet.config.Setting;
import io.cloudlet.config.SettingSources;
import io.cloudlet.rig.Origin;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Detection runs on made-up settings below a folder, never on this machine's own. */
class PresetsCommandTest {
  private final Map<String, String> environment = new HashMap<>(Map.of("HOME", "/home/me"));
  private String warnings = "";

  @TempDir Path root;

  private Path write(String path, String text) throws IOException {
    Path file = root.resolve(path);
    Files.createDirectories(file.getParent());
    return Files.writeString(file, text);
  }

  /** Returns the routes that a node reads from the output, with {@code --preset oci} added. */
  private List<String> detected() throws IOException {
    CommandResult result =
        CommandResult.of(environment, "presets", "--detect", "--root", root.toString());
    assertThat(result.status()).as(result.err()).isZero();
    assertThat(result.out() + result.err()).doesNotContain("hunter2");
    warnings = result.err();
    String file = write("site.yaml", result.out()).toString();
    return RouteSettings.read(new SettingSources(Map.of(Setting.PRESET, "oci"), Map.of(), file))
        .stream()
        .filter(route -> !route.originAsWritten().contains("docker.io"))
        .map(route -> route.preset() + " " + route.name() + " " + route.originAsWritten())
        .toList();
  }

  @Test
  void listsThePresetsAndPrintsEach() {
    String listing = CommandResult.of(environment, "presets").out();
    assertThat(listing)
        .containsPattern("npm +/npm +needs a URL +npm packages")
        .containsPattern("steam +DNS override +built in");
    for (String name : Presets.NAMES) {
      assertThat(CommandResult.of(environment, "presets", name).out())
          .isEqualTo(Presets.textOf(name));
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"yum", "npm --detect", "--root .", "--detect --root=", "--detect --root pom.xml"})
  void wrongInputGetsOneLine(String arguments) {
    CommandResult result = CommandResult.of(environment, ("presets " + arguments).split(" ", -1));
    assertThat(result.status()).isEqualTo(2);
    assertThat(result.err()).hasLineCount(1);
  }

  @Test
  void anEmptyMachineGivesAValidFile() throws IOException {
    assertThat(detected()).isEmpty();
    assertThat(warnings).contains("no mirror was found");
  }

  @Test
  void readsAptsThreeFormsAndLeavesOneRouteForEachMirror() throws IOException {
    write(
        "etc/apt/sources.list",
        """
        # deb http://off.example.org/debian stable main
        deb\t[ arch=amd64 signed-by=/k.gpg ] http://a.example.org/debian/ stable main # note
        deb-src https://me:hunter2@A.example.org:443/debian stable main
        deb https://a.example.org/debian/extra ./
        deb cdrom:[Disc 1]/ stable main
        """);
    write(
        "etc/apt/sources.list.d/b.sources",
        """
        Types: deb
        uris: http://b.example.org:8000/x
        # A comment does not end a stanza.
          mirror+file:///etc/apt/mirrors/list
        Signed-By:
         -----BEGIN PGP PUBLIC KEY BLOCK-----
         .

        URIs: http://off.example.org
        Enabled: no
        """);
    write("etc/apt/mirrors/list", "https://c.example.org/debian\tpriority:1\n");
    write("etc/apt/sources.list.d/old.list.save", "deb http://off.example.org stable main");
    assertThat(detected())
        .containsExactly(
            "apt a.example.org/debian https://a.example.org/debian",
            "apt b.example.org:8000/x http://b.example.org:8000/x",
            "apt c.example.org/debian https://c.example.org/debian");

    write("other.conf", "Dir::Etc::SourceList \"/other.list\";\nDir::Etc::SourceParts \"-\";");
    write("other.list", "deb http://d.example.org stable main");
    environment.put("APT_CONFIG", "/other.conf");
    assertThat(detected()).containsExactly("apt d.example.org http://d.example.org");
  }

  @Test
  void oneRouteServesEveryReleaseOfDnfAndApk() throws IOException {
    write("etc/dnf/vars/site", "b.example.org\n");
    write(
        "etc/yum.repos.d/all.repo",
        """
        [base]
        baseurl = https://a.example.org/os/$releasever/$basearch/?token=hunter2,
          http://${site}/pub/el$releasever
        password=hunter2
        [picked]
        metalink=https://pick.example.org/metalink?repo=x
        [off]
        baseurl=http://off.example.org
        enabled=False
        """);
    write(
        "etc/apk/repositories",
        "https://c.example.org/alpine/v3.20/main\n@new https://c.example.org/alpine/edge/testing\n"
            + "/media/apks\nhttps://a.example.org/os/v3.20/main");
    assertThat(detected())
        .containsExactly(
            "dnf a.example.org/os https://a.example.org/os",
            "dnf b.example.org/pub http://b.example.org/pub",
            "apk c.example.org/alpine https://c.example.org/alpine");
    assertThat(warnings).contains("[picked]", "metalink", "has a route for dnf");
  }

  @Test
  void npmAndPipFollowTheirOwnPrecedence() throws IOException {
    write("etc/npmrc", "registry=https://off.example.org");
    write(
        "my.npmrc",
        """
        ; registry=https://off.example.org
        registry = "https://${SERVER}/npm/" ; ours
        @acme:registry=https://${NPM_TOKEN}@b.example.org/@acme/
        //b.example.org/:_authToken=hunter2
        """);
    write("etc/pip.conf", "[install]\nindex_url: https://c.example.org/simple/");
    write(
        "home/me/.config/pip/pip.conf",
        """
        [global]
        index-url = https://off.example.org/simple
        extra-index-url =
            https://me:hunter2@d.example.org/simple
            https://e.example.org/whl/cpu https://c.example.org/simple
        """);
    environment.putAll(
        Map.of(
            "NPM_CONFIG_USERCONFIG",
            "/my.npmrc",
            "SERVER",
            "a.example.org",
            "NPM_TOKEN",
            "hunter2"));
    assertThat(detected())
        .containsExactly(
            "pypi /pypi https://c.example.org",
            "pypi /pypi-2 https://d.example.org",
            "pypi /pypi-3/simple https://e.example.org/whl/cpu",
            "npm /npm https://a.example.org/npm",
            "npm /npm-scope/acme https://b.example.org/@acme");

    environment.putAll(
        Map.of(
            "npm_config_registry", "http://f.example.org",
            "PIP_CONFIG_FILE", "/dev/null",
            "PIP_INDEX_URL", "http://g.example.org/simple"));
    assertThat(detected())
        .hasSize(3)
        .contains("npm /npm http://f.example.org", "pypi /pypi http://g.example.org");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "https://me:hunter2/x@a.example.org/",
        "https://hunter2:12/x@a.example.org/",
        "https://hunter2?x@a.example.org/",
        "https://hunter2#x@a.example.org/",
        "https://a.example.org/${NPM_TOKEN}/npm",
        "https://a.example.org/hunter2AbCdEfGh1234/npm",
        "https://a.example.org/hunter2 \"x",
        "me:hunter2@a.example.org"
      })
  void aUrlThatMayHideASecretIsSkipped(String url) throws IOException {
    environment.put("NPM_TOKEN", "hunter2");
    write("home/me/.npmrc", "registry=" + url);
    assertThat(detected()).isEmpty();
    assertThat(warnings).contains(".npmrc: skipped");
  }

  @Test
  void readsMavensMirrorsAndNoEntity() throws IOException {
    environment.put("REPO", "https://b.example.org");
    write(
        "home/me/.m2/settings.xml",
        """
        <?xml version="1.0"?>
        <settings xmlns="http://maven.apache.org/SETTINGS/1.2.0">
          <servers><server><password>hunter2</password></server></servers>
          <mirrors>
            <!-- <mirror><mirrorOf>*</mirrorOf><url>https://off.example.org</url></mirror> -->
            <mirror><id>a</id><mirrorOf>tools, *</mirrorOf><url> https://a.example.org/m2/ </url></mirror>
            <mirror><id>b</id><mirrorOf>central</mirrorOf><url>${env.REPO}/m2</url></mirror>
            <mirror><mirrorOf>x</mirrorOf><url>http://off.example.org</url><blocked>true</blocked></mirror>
          </mirrors>
        </settings>
        """);
    write(
        "etc/maven/settings.xml",
        "<!DOCTYPE settings [<!ENTITY e SYSTEM '%s'>]><settings><mirrors><mirror><mirrorOf>y</mirrorOf><url>http://&e;</url></mirror></mirrors></settings>"
            .formatted(write("secret", "hunter2").toUri()));
    assertThat(detected())
        .containsExactly(
            "maven /maven https://b.example.org/m2",
            "maven /maven-repository/tools https://a.example.org/m2");
    assertThat(warnings).contains("/etc/maven/settings.xml: skipped");
  }

  @Test
  void readsBothFormsOfContainerd() throws IOException {
    write(
        "etc/containerd/config.toml",
        """
        [plugins."io.containerd.grpc.v1.cri".registry]
          config_path = "/hosts"
          mirrors."old.example.org".endpoint = ["c.example.org"]
        """);
    write(
        "hosts/docker.io/hosts.toml",
        """
        [host."https://off.example.org"]
          capabilities = ["pull"]
        [host.'https://a.example.org/v2/hub']
          override_path = true
          header.Authorization = "hunter2"
        """);
    write("hosts/own.example.org_5000_/hosts.toml", "server = \"http://b.example.org:5000\"");
    write("hosts/broken.example.org/hosts.toml", "server = hunter2");
    assertThat(detected())
        .containsExactly(
            "oci /v2 https://a.example.org/v2/hub",
            "oci own.example.org/v2 http://b.example.org:5000/v2",
            "oci old.example.org/v2 https://c.example.org/v2");
    assertThat(warnings).contains("not valid TOML at line 1");
  }

  @Test
  void theCacheItselfIsNoMirror() throws IOException {
    Map<String, String> files =
        Map.of(
            "npm", "home/me/.npmrc",
            "pip", "etc/pip.conf",
            "maven", "home/me/.m2/settings.xml",
            "containerd", "etc/containerd/certs.d/_default/hosts.toml");
    try (Origin noNode = new Origin()) {
      for (Map.Entry<String, String> file : files.entrySet()) {
        String[] setup = {"setup", file.getKey(), "--api", noNode.url(), "--url", "192.0.2.1:81"};
        write(file.getValue(), CommandResult.of(environment, setup).out());
      }
    }
    write("etc/apt/sources.list", "deb http://localhost:8080/debian stable main");
    assertThat(detected()).isEmpty();
    assertThat(warnings.lines().filter(line -> line.endsWith("this cache itself"))).hasSize(5);
  }

  @Test
  void readsFilesAsEditorsSaveThemAndWarnsOfOthers() throws IOException {
    Files.write(
        write("etc/pip.conf", ""),
        "[global]\r\nindex-url=http://a.example.org/simple\r\n".getBytes(UTF_16));
    Files.write(
        write("home/me/.npmrc", ""),
        "\uFEFFregistry\u00A0=\thttp://b.example.org\r".getBytes(UTF_8));
    write("etc/apt/sources.list", "#".repeat(2 << 20));
    Files.createDirectories(root.resolve("etc/apk/repositories"));
    assertThat(detected())
        .containsExactly("pypi /pypi http://a.example.org", "npm /npm http://b.example.org");
    assertThat(warnings).contains("larger than 1 MiB", "not a regular file");
  }
}
