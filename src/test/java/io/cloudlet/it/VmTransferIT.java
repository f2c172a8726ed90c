package io.cloudlet.it;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.Command;
import io.cloudlet.rig.Images;
import io.cloudlet.rig.Relay;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Map;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The command line and a second site, each over a link that counts and breaks. */
class VmTransferIT {
  @RegisterExtension static final Rig RIG = Rig.perClass();
  static final int MIB = Bytes.MIB;
  static final TestNode HOME = RIG.node("home").flag("site", "home");
  static final TestNode AWAY = RIG.node("away").flag("site", "away");
  static Relay link;
  static String alice;

  @BeforeAll
  static void start() throws Exception {
    link = new Relay(HOME.port("api-port"));
    String key = RIG.folder().resolve("provider.jwk").toString();
    run("token", "key", key);
    HOME.flag("token-keys", key + ".pub").launch();
    alice = run("token", "issue", "--key", key, "--subject", "alice");
    AWAY.flag("token-keys", key + ".pub")
        .flag("vm-sites", "home=" + link.url())
        .flag("vm-upstream", "home")
        .variable(
            "CLOUDLET_VM_SITE_TOKENS", "home=" + run("token", "issue", "--key", key, "--site"))
        .start();
    HOME.awaitReady();
  }

  @AfterAll
  static void stop() throws IOException {
    link.close();
  }

  @BeforeEach
  void mendTheLink() {
    link.setDown(false);
    link.takeCount();
  }

  private static String run(String... arguments) throws Exception {
    Command command =
        Command.run(
            RIG.folder(),
            alice == null ? Map.of() : Map.of("CLOUDLET_TOKEN", alice, "CLOUDLET_API", link.url()),
            arguments);
    assertThat(command.exitStatus()).as(command.output()).isZero();
    return command.output().strip();
  }

  private static String file(String name, byte[] bytes) throws IOException {
    return Files.write(RIG.folder().resolve(name), bytes).toString();
  }

  @Test
  void pushAndPullMoveOnlyWhatIsLackingAndGoOnAfterABreak() throws Exception {
    byte[] base = Images.memory(1, 16 * MIB);
    byte[] later = Arrays.copyOf(Images.later(base, 2, 10), 80 * MIB);
    int breaks = link.breaks();
    link.breakAt(7 * MIB, false);
    assertThat(run("vm", "push", "base", file("base image", base))).contains(Images.sha256(base));
    assertThat(link.breaks()).isEqualTo(breaks + 1);
    assertThat(link.takeCount()).isLessThan(18 * MIB);
    run("vm", "push", "later", file("later", later), "--ttl", "1h");
    assertThat(link.takeCount()).isLessThan(300_000);

    Path out = RIG.folder().resolve("out");
    run("vm", "pull", "later", out.toString(), "--seed", file("base image", base));
    assertThat(link.takeCount()).isLessThan(300_000);
    Bytes.assertSame(Files.readAllBytes(out), later);
    assertThat(
            Long.parseLong(
                    new String(
                            new ProcessBuilder("stat", "-c", "%b", out.toString())
                                .start()
                                .getInputStream()
                                .readAllBytes(),
                            UTF_8)
                        .strip())
                * 512)
        .isLessThan(17 * MIB);

    // What another state left in the draft must not show.
    file("out.part", Bytes.random(3, 17 * MIB));
    link.breakAt(13 * MIB, true);
    Command cut =
        HOME.cli(
            "vm",
            "pull",
            "base",
            out.toString(),
            "--owner",
            "alice",
            "--api",
            link.url(),
            "--retry-for",
            "0");
    assertThat(cut.exitStatus()).isEqualTo(1);
    assertThat(cut.output()).hasLineCount(1).contains("link");
    Bytes.assertSame(Files.readAllBytes(out), later);
    mendTheLink();
    run("vm", "pull", "base", out.toString());
    assertThat(link.takeCount()).isLessThan(11 * MIB);
    Bytes.assertSame(Files.readAllBytes(out), base);

    run("vm", "rm", "base", "--if-match", Images.sha256(base));
    assertThat(run("vm", "list"))
        .containsPattern("later +80.0 MiB .* alice")
        .doesNotContain("base");
  }

  @Test
  void aHandoffMovesOnlyWhatIsLackingAndSparesNewerWork() throws Exception {
    byte[] base = Images.memory(11, 12 * MIB);
    byte[] later = Images.later(base, 12, 10);
    String token = "Authorization: Bearer " + alice;
    AWAY.putState("golden", base);
    HOME.putState("laptop", later, token);
    link.breakAt(60_000, false);
    run("vm", "handoff", "laptop", "--from", "home", "--api", AWAY.api());
    assertThat(link.takeCount()).isLessThan(400_000);
    link.setDown(true);
    Bytes.assertSame(AWAY.state("laptop", token).bytes(), later);

    link.setDown(false);
    AWAY.putState("laptop", base, token);
    String job =
        AWAY.call(
                "POST",
                "/v1/vm-handoffs",
                "{\"name\": \"laptop\", \"owner\": \"alice\", \"from\": \"home\"}")
            .header("Location");
    assertThat(AWAY.awaitJob(job, "failed").get("detail").asText()).contains("later than at home");
    assertThat(
            AWAY.cliJson("vm", "handoff", "laptop", "--owner", "alice", "--from", "home", "--force")
                .get("state")
                .asText())
        .isEqualTo("done");
    Bytes.assertSame(AWAY.state("laptop", token).bytes(), later);
    assertThat(
            AWAY.call(
                    "POST",
                    "/v1/vm-handoffs",
                    "{\"name\": \"laptop\", \"from\": \"http://127.0.0.1:1\"}")
                .text())
        .contains("--vm-sites: home");
  }

  @Test
  void theUpstreamSiteIsReadByRangeCachedAndAskedForNewVersions() throws Exception {
    byte[] base = Images.memory(21, 12 * MIB);
    HOME.putState("golden-2", base);
    Bytes.assertSame(
        AWAY.state("golden-2", "Range: bytes=-1000").bytes(),
        Arrays.copyOfRange(base, base.length - 1000, base.length));
    assertThat(link.takeCount()).isLessThan(2 * MIB);
    Bytes.assertSame(AWAY.state("golden-2").bytes(), base);
    assertThat(AWAY.objects("vm://upstream/")).hasSizeGreaterThan(10);
    link.setDown(true);
    Bytes.assertSame(AWAY.state("golden-2").bytes(), base);
    assertThat(AWAY.state("unknown").status()).isEqualTo(502);

    mendTheLink();
    byte[] later = Images.later(base, 22, 10);
    HOME.putState("golden-2", later);
    Bytes.assertSame(AWAY.state("golden-2").bytes(), later);
    assertThat(link.takeCount()).isLessThan(300_000);
    assertThat(AWAY.state("golden-2", "Authorization: Bearer " + alice).status()).isEqualTo(404);
    HOME.state("DELETE", "golden-2", new byte[0]).finish();
    assertThat(AWAY.state("golden-2").status()).isEqualTo(404);
  }
}
