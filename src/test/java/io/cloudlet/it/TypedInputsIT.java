package io.cloudlet.it;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.rig.Command;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A command does what its arguments and files mean, or says why it cannot. */
class TypedInputsIT {
  @RegisterExtension static final Rig RIG = Rig.perClass();
  static final Origin ORIGIN = RIG.origin();
  static final TestNode A = RIG.node("a");

  @BeforeAll
  static void start() throws IOException {
    A.withConfig("routes:\n\u00A0\u00A0- prefix:\u00A0 /yearly\n    override-ttl: 1y\n").start();
  }

  private static String file(String text) throws IOException {
    return Files.writeString(Files.createTempFile(RIG.folder(), "input", ""), text).toString();
  }

  private static String outputOf(int exitStatus, String... arguments) throws Exception {
    Command command = A.cli(arguments);
    assertThat(command.exitStatus()).as(command::output).isEqualTo(exitStatus);
    return command.output();
  }

  @Test
  void aFinalStarPurgesThePrefixWhetherTypedOrListed() throws Exception {
    List<String> purged = List.of("/maps/a", "/tiles/b", "/fonts/c", "/noted.iso");
    for (String target : purged) {
      ORIGIN.text(target, "old");
      A.get(target);
      ORIGIN.text(target, "new");
    }
    ORIGIN.text("/mapsake", "kept");
    A.get("/mapsake");
    String list = file("/tiles/*\n/noted.iso  # for the lab\n");
    assertThat(outputOf(0, "purge", "/maps/*", "--prefix", "/fonts/*", "--file", list))
        .contains("Took '/maps/*' as the prefix '/maps/'.", "Purged on a.");
    for (String target : purged) {
      assertThat(A.get(target).text()).as(target).isEqualTo("new");
    }
    assertThat(A.get("/mapsake").source()).isEqualTo("local");
  }

  private static int post(String route, String url) throws IOException {
    byte[] body = ("{\"urls\": [\"" + url + "\"]}").getBytes(UTF_8);
    return A.api("POST", route, body, "Authorization: Bearer " + TestNode.TOKEN).finish().status();
  }

  @Test
  void theApiTakesAFinalStarAsAPrefixToo() throws Exception {
    ORIGIN.text("/icons/a", "old");
    A.get("/icons/a");
    ORIGIN.text("/icons/a", "new");
    assertThat(post("/v1/purges", "/icons/*")).isEqualTo(200);
    assertThat(A.get("/icons/a").text()).isEqualTo("new");
  }

  @Test
  void whatCannotBeDoneAsAskedIsNoSuccess() throws Exception {
    assertThat(post("/v1/purges", "/maps/*.png")).isEqualTo(400);
    assertThat(post("/v1/prefetches", "/maps/*")).isEqualTo(400);
    assertThat(outputOf(2, "purge", "--file", file("/a.iso\n/b.iso 456\n"))).contains("line 2");
    assertThat(outputOf(1, "purge", "/a.iso", "--sites", "ship")).contains("no other site");
  }

  @Test
  void aSpreadsheetAndAPlaylistArePrefetched() throws Exception {
    List<String> targets = List.of("/a.iso", "/b.iso", "/film/0.ts", "/film/1.ts");
    targets.forEach(target -> ORIGIN.text(target, "bytes"));
    ORIGIN.text("/film/all.m3u8", "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\nlow/index.m3u8\n");
    ORIGIN.text("/film/low/index.m3u8", "#EXTM3U\n#EXTINF:6,\n../0.ts\n#EXTINF:6,\n../1.ts\n");
    String sheet = file("URL,Size\r\n%1$s/a.iso,5\r\n%1$s/b.iso,5\r\n".formatted(ORIGIN.url()));
    assertThat(
            outputOf(0, "prefetch", "--file", sheet, "--catalogue", "/film/all.m3u8", "--copies=2"))
        .contains("done: 5 of 5 URLs", "Only 1 of the 2 copies");
    for (String target : targets) {
      assertThat(A.get(target).source()).as(target).isEqualTo("local");
    }
  }

  @Test
  void aPastedConfigurationGivesItsRouteAYear() throws Exception {
    ORIGIN.script("/yearly/a", exchange -> exchange.reply(200, "a", "Cache-Control: max-age=1"));
    A.get("/yearly/a");
    String ttl = A.get("/yearly/a").header("Cache-Status").replaceFirst(".*ttl=(\\d+).*", "$1");
    assertThat(Long.parseLong(ttl)).isBetween(364 * 86_400L, 365 * 86_400L);
  }

  @Test
  void anUnquotedWildcardStopsTheStartWithTheCure() throws Exception {
    assertThat(outputOf(2, "serve", "--config", file("routes:\n  - host: *.cdn.example\n")))
        .contains("line 2", "in quotes", "\"*.cdn.example\"");
  }
}
