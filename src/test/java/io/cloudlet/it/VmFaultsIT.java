package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.Command;
import io.cloudlet.rig.Download;
import io.cloudlet.rig.FakeClock;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** VM states under wrong clocks, lost files, cloned folders, full disks and strict mounts. */
class VmFaultsIT {
  private static final byte[] NOTHING = new byte[0];
  private static final byte[] FIRST = Bytes.random(1, 200_000);
  private static final byte[] SECOND = Bytes.random(2, 200_000);
  private static final byte[] THIRD = Bytes.random(3, 200_000);

  @RegisterExtension final Rig rig = Rig.perTest();

  private static void assertHolds(TestNode node, String name, byte[] bytes) throws IOException {
    Download response = node.state(name);
    assertThat(response.status()).as(name + " on " + node.name()).isEqualTo(200);
    Bytes.assertSame(response.bytes(), bytes);
  }

  private static void delete(TestNode node, String name) throws IOException {
    assertThat(node.state("DELETE", name, NOTHING).status()).isEqualTo(204);
  }

  private static List<String> packs(TestNode node) throws IOException {
    return node.files("vm/packs").stream().map(file -> file.getFileName().toString()).toList();
  }

  /** Returns once a sweep has run that began after this call. */
  private static void awaitSweep(TestNode node) throws IOException {
    List<String> before = packs(node);
    node.putState("swept", Bytes.random(99, 5000));
    List<String> added = packs(node).stream().filter(pack -> !before.contains(pack)).toList();
    delete(node, "swept");
    eventually(() -> assertThat(packs(node)).doesNotContainAnyElementsOf(added));
  }

  private static void setClock(TestNode node, FakeClock clock, int days) throws IOException {
    clock.setOffset(Duration.ofDays(days));
    eventually(
        () ->
            assertThat(Instant.parse(node.putState("now", NOTHING).get("modified").asText()))
                .isCloseTo(Instant.now().plus(Duration.ofDays(days)), within(1, ChronoUnit.HOURS)));
    delete(node, "now");
  }

  private static void join(TestNode node, TestNode seed) {
    node.variable("CLOUDLET_CLUSTER_SECRET", Rig.SECRET)
        .flag("join", "127.0.0.1:" + seed.port("cluster-port"));
  }

  @Test
  void noClockEndsATtlEarlyOrKeepsItFromEnding() throws IOException {
    TestNode a = rig.node("a");
    FakeClock clock = FakeClock.of(a);
    clock.setOffset(Duration.ofDays(-30));
    a.start().putState("week?ttl=7d", FIRST);
    setClock(a, clock, 400);
    assertHolds(a, "week", FIRST);
    a.putState("brief?ttl=2s", SECOND);
    a.kill();

    clock.setOffset(Duration.ofDays(8));
    a.start();
    eventually(() -> assertThat(a.state("brief").status()).isEqualTo(404));
    awaitSweep(a);
    assertHolds(a, "week", FIRST);
  }

  @Test
  void aClonedFolderIsASecondNodeAndWritesThatBothTookAreBothKept() throws Exception {
    TestNode a = rig.node("a").variable("CLOUDLET_CLUSTER_SECRET", Rig.SECRET);
    TestNode b = rig.node("b");
    FakeClock.of(b).setOffset(Duration.ofDays(8));
    a.start().putState("week?ttl=7d", FIRST);
    a.putState("disk", FIRST);
    eventually(() -> assertThat(a.files("vm/holds")).isEmpty());
    assertThat(
            new ProcessBuilder("cp", "-a", a.dataDir().toString(), b.dataDir().toString())
                .start()
                .waitFor())
        .isZero();
    b.start().putState("disk", SECOND);
    b.kill();
    a.putState("disk", THIRD);

    join(b, a);
    b.launch();
    rig.awaitSite(a, b);
    eventually(() -> assertThat(a.warnings()).anyMatch(line -> line.contains("disk.conflict-")));
    String copy = a.json("/v1/vm-states").at("/states/1/name").asText();
    for (TestNode node : List.of(a, b)) {
      assertHolds(node, "disk", SECOND);
      assertHolds(node, copy, THIRD);
      assertHolds(node, "week", FIRST);
    }
    eventually(() -> assertThat(packs(a)).hasSameElementsAs(packs(b)));

    // This write follows both, although its node's clock is behind.
    a.putState("disk", THIRD);
    delete(b, copy);
    assertHolds(b, "disk", THIRD);
    assertThat(b.json("/v1/vm-states").get("states")).hasSize(2);
    assertThat(a.warnings()).noneMatch(line -> line.contains("conflict"));
  }

  @Test
  void aNodeWithLostAndZeroedFilesFreesNothingAndGetsItsListFromAPeer() throws IOException {
    TestNode a = rig.node("a").variable("CLOUDLET_CLUSTER_SECRET", Rig.SECRET);
    a.start().putState("disk", FIRST);
    eventually(() -> assertThat(a.files("vm/holds")).isEmpty());
    List<String> packs = packs(a);
    a.kill();
    // The peer has the list, and none of the packs.
    TestNode b = rig.node("b");
    Path vm = a.dataDir().resolve("vm");
    Files.move(
        vm.resolve("states"), Files.createDirectories(b.dataDir().resolve("vm")).resolve("states"));
    Files.deleteIfExists(vm.resolve("states.copy"));
    for (String name :
        List.of("ttl-ages", "handoffs.json", "has-had-peers.json", "holds/torn.hold")) {
      Files.write(vm.resolve(name), new byte[100]);
    }

    a.start();
    assertThat(a.warnings()).anyMatch(line -> line.contains("states.damaged"));
    assertThat(a.state("disk").status()).isEqualTo(404);
    join(b, a);
    b.launch();
    rig.awaitSite(a, b);
    assertHolds(a, "disk", FIRST);
    eventually(() -> assertThat(packs(b)).hasSameElementsAs(packs));
    assertThat(packs(a)).hasSameElementsAs(packs);

    Files.delete(vm.resolve("states.damaged"));
    awaitSweep(a);
    assertThat(a.warnings()).noneMatch(line -> line.contains("states.damaged"));
    assertHolds(b, "disk", FIRST);
  }

  /** A command that mounts a tmpfs on each folder, with its options, for the rest alone. */
  private static List<String> mounting(Map<Path, String> options) throws Exception {
    List<String> unshare = List.of("unshare", "--map-root-user", "--mount", "sh", "-c");
    StringBuilder script = new StringBuilder();
    for (Path folder : options.keySet()) {
      script.append(
          "mount -t tmpfs -o %s tmpfs '%s' && "
              .formatted(options.get(folder), Files.createDirectories(folder)));
    }
    List<String> command =
        Stream.concat(unshare.stream(), Stream.of(script + "exec \"$@\"", "sh")).toList();
    List<String> trial =
        Stream.concat(Stream.of("env"), Stream.concat(command.stream(), Stream.of("true")))
            .toList();
    assumeTrue(new ProcessBuilder(trial).start().waitFor() == 0, "needs mount namespaces");
    return command;
  }

  private void runWithTemporaryFolder(String options, TestNode node, String... arguments)
      throws Exception {
    Path tmp = rig.folder().resolve("tmp");
    Map<String, String> environment =
        Map.of(
            "CLOUDLET_ADMIN_TOKEN",
            TestNode.TOKEN,
            "CLOUDLET_API",
            node.api(),
            "JAVA_OPTS",
            "-Djava.io.tmpdir=" + tmp);
    try (Command command =
        new Command(
            rig.folder().resolve("command.log"),
            environment,
            mounting(Map.of(tmp, options)),
            List.of(arguments))) {
      assertThat(command.exitStatus()).as(command.output()).isZero();
    }
  }

  @Test
  void pushPullAndServeNeedNoUsableTemporaryFolder() throws Exception {
    Path tmp = rig.folder().resolve("tmp");
    TestNode a = rig.node("a").variable("JAVA_OPTS", "-Djava.io.tmpdir=" + tmp);
    a.within(mounting(Map.of(tmp, "noexec,ro"))).start();
    Path file = Files.write(rig.folder().resolve("disk"), FIRST);
    runWithTemporaryFolder("noexec", a, "vm", "push", "disk", file.toString());
    Files.delete(file);
    runWithTemporaryFolder("ro", a, "vm", "pull", "disk", file.toString());
    assertThat(file).hasBinaryContent(FIRST);
    assertThat(Path.of("/proc/" + a.command().process().pid() + "/maps"))
        .content()
        .contains("netty_transport_native_epoll");
    assertThat(a.command().output()).doesNotContain("WARN", "ERROR");
  }

  @Test
  void aFullDiskRefusesAWriteAndTakesDeletesAndLaterWrites() throws Exception {
    TestNode a = rig.node("a");
    a.within(mounting(Map.of(a.dataDir(), "size=48m"))).start();
    a.putState("kept", FIRST);
    a.putState("large", Bytes.random(4, 4 * Bytes.MIB));
    Path filler = Path.of("/proc/" + a.command().process().pid() + "/root" + a.dataDir(), "filler");
    assertThatThrownBy(() -> Files.write(filler, new byte[48 * Bytes.MIB]))
        .isInstanceOf(IOException.class);

    // The first has new chunks. The second has none, and needs the disk only for its bookkeeping.
    Download changed = a.state("PUT", "kept", SECOND);
    Download twin = a.state("PUT", "twin", FIRST);
    assertThat(changed.status()).isEqualTo(507);
    assertThat(twin.status()).isIn(201, 507);
    assertHolds(a, "kept", FIRST);
    delete(a, "large");
    Files.delete(filler);
    a.putState("later", SECOND);
    assertHolds(a, "later", SECOND);
    assertHolds(a, "kept", FIRST);
  }
}
