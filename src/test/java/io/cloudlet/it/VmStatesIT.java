package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.Download;
import io.cloudlet.rig.Images;
import io.cloudlet.rig.Provider;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import io.cloudlet.store.files.Folders;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.Pack;
import io.cloudlet.vmstate.chunk.PartListing;
import io.cloudlet.vmstate.chunk.PartSplitter;
import io.cloudlet.vmstate.chunk.PartUpload;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.chunk.StatePart;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Base64;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** VM states on a site of three nodes. */
class VmStatesIT {
  @RegisterExtension static final Rig RIG = Rig.perClass();
  static final int MIB = Bytes.MIB;
  static final byte[] NOTHING = new byte[0];
  static final byte[] BASE = Images.memory(1, 12 * MIB + 77);
  static final byte[] LATER = Images.later(BASE, 2, 10);
  static final Provider PROVIDER = new Provider();
  static final TestNode A = RIG.node("a");
  static final TestNode B = RIG.node("b");
  static final TestNode C = RIG.node("c");
  static final List<TestNode> ALL = List.of(A, B, C);

  @BeforeAll
  static void start() throws IOException {
    String keys = PROVIDER.publicKeys(RIG.folder());
    ALL.forEach(
        node -> node.flag("token-keys", keys).flag("vm-quota", "20MiB").flag("disk", "48MiB"));
    RIG.startSite(A, B, C);
  }

  @AfterEach
  void deletingFreesEverything() throws IOException {
    A.deleteStates();
    for (TestNode node : ALL) {
      eventually(() -> assertThat(node.files("vm/packs")).isEmpty());
      eventually(() -> assertThat(node.objects("vm://")).isEmpty());
    }
  }

  private static void assertHolds(TestNode node, String name, byte[] bytes, String... fields)
      throws IOException {
    Bytes.assertSame(node.state(name, fields).bytes(), bytes);
  }

  private static void awaitTwoCopies(TestNode... nodes) {
    eventually(
        () -> {
          Map<Path, Integer> copies = new HashMap<>();
          for (TestNode node : nodes) {
            node.files("vm/packs")
                .forEach(pack -> copies.merge(pack.getFileName(), 1, Integer::sum));
          }
          assertThat(copies.values()).containsOnly(2);
        });
  }

  @Test
  void aLaterStateAddsLittleOnAnyNodeAndReadsBackFromAll() throws IOException {
    Download first = A.state("PUT", "base", BASE);
    assertThat(first.status()).isEqualTo(201);
    JsonNode receipt = C.putState("later", LATER);
    assertThat(receipt.get("size").asLong()).isEqualTo(LATER.length);
    assertThat(receipt.get("sha256").asText()).isEqualTo(Images.sha256(LATER));
    assertThat(receipt.get("storedBytes").asLong()).isBetween(40_000L, 250_000L);
    for (TestNode node : ALL) {
      assertHolds(node, "later", LATER);
    }
    assertThat(B.state("HEAD", "later", NOTHING).header("Content-Length"))
        .isEqualTo("" + LATER.length);
    assertThat(B.state("PUT", "base", BASE).status()).isEqualTo(200);
    assertThat(B.putState("zeros", new byte[40 * MIB]).get("storedBytes").asLong())
        .isLessThanOrEqualTo(8192);
    assertThat(B.putState("empty", NOTHING).get("size").asLong()).isZero();
    assertHolds(C, "empty", NOTHING);
    JsonNode page = C.json("/v1/vm-states?limit=3");
    assertThat(page.findValuesAsText("name")).containsExactly("base", "empty", "later");
    assertThat(A.json("/v1/vm-states?cursor=" + page.get("next").asText()).findValuesAsText("name"))
        .containsExactly("zeros");
  }

  @Test
  void servesRangesAndFetchesAheadWhatAnEarlierStartReadFirst() throws IOException {
    // A node keeps packs in memory for some seconds, and would not fetch another test's again.
    byte[] disk = Images.memory(9, BASE.length);
    A.putState("disk", disk);
    for (int from : List.of(11 * MIB, 5 * MIB + 1, 8 * MIB + MIB / 2 - 9)) {
      Download range = A.state("disk", "Range: bytes=" + from + "-" + (from + 99_999));
      assertThat(range.header("Content-Range"))
          .isEqualTo("bytes " + from + "-" + (from + 99_999) + "/" + disk.length);
      Bytes.assertSame(range.bytes(), Arrays.copyOfRange(disk, from, from + 100_000));
    }
    assertThat(A.state("disk", "Range: bytes=" + disk.length + "-").status()).isEqualTo(416);
    assertThat(A.state("disk", "Range: bytes=0-0", "If-Range: \"other\"").finish().status())
        .isEqualTo(200);

    for (TestNode node : List.of(B, C)) {
      eventually(
          () ->
              assertThat(node.json("/v1/vm-states").at("/states/0/firstReads"))
                  .hasToString("[11,5,8]"));
    }
    // A read adds to the first reads, so none is made until both nodes know the first three.
    for (TestNode node : List.of(B, C)) {
      node.state("disk", "Range: bytes=524288-524288").finish();
    }
    Manifest manifest =
        new Manifest(
            Sha256.parse(A.json("/v1/vm-states/disk/record").at("/content/manifest").asText()),
            VmStatesIT::packOfA);
    for (long block : List.of(11, 5, 8)) {
      String pack = manifest.walk(block * MIB, disk.length).next(1).pack().toString();
      for (TestNode node : List.of(B, C)) {
        eventually(
            () -> assertThat(node.files("vm/packs") + " " + node.objects("vm://")).contains(pack));
      }
    }
  }

  private static Pack packOfA(Sha256 id) {
    try {
      return Pack.parse(id, Files.readAllBytes(A.dataDir().resolve("vm/packs/" + id + ".pack")));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Test
  void ofWritersWithOneIfMatchExactlyOneWins() throws IOException {
    String etag = A.state("PUT", "raced", Bytes.random(0, 1000)).header("ETag");
    List<Download> writers =
        IntStream.range(0, 6)
            .mapToObj(
                i ->
                    ALL.get(i % 3)
                        .state("PUT", "raced", Bytes.random(i + 1, 100_000), "If-Match: " + etag))
            .toList();
    List<Integer> statuses = new ArrayList<>();
    for (Download writer : writers) {
      statuses.add(writer.finish().status());
    }
    assertThat(statuses).containsOnly(200, 412).containsOnlyOnce(200);
    assertHolds(B, "raced", Bytes.random(statuses.indexOf(200) + 1, 100_000));
    assertThat(B.state("PUT", "raced", NOTHING, "If-None-Match: *").status()).isEqualTo(412);
    assertThat(C.state("DELETE", "raced", NOTHING, "If-Match: " + etag).status()).isEqualTo(412);
    assertThat(
            C.state("raced", "If-None-Match: " + writers.get(statuses.indexOf(200)).header("ETag"))
                .status())
        .isEqualTo(304);
  }

  @Test
  void statesPushOutCachedObjectsButAreNeverPushedOutAndTheQuotaHolds() throws IOException {
    for (int i = 0; i < 50; i++) {
      RIG.origin().file("/filler/" + i, MIB - 1);
      A.get("/filler/" + i);
    }
    byte[] large = Bytes.random(7, 30 * MIB);
    A.putState("kept", large);
    for (int i = 0; i < 50; i++) {
      A.get("/filler/" + i);
    }
    Download refused = A.state("PUT", "kept", Bytes.random(8, 40 * MIB));
    assertThat(refused.status()).isEqualTo(507);
    assertThat(refused.text()).contains("no room", "--disk");
    assertHolds(C, "kept", large);
    try (Stream<Path> files = Files.walk(A.dataDir())) {
      assertThat(files.toList().stream().mapToLong(file -> file.toFile().length()).sum())
          .isLessThan(48 * MIB);
    } catch (UncheckedIOException sweptMeanwhile) {
      assertThat(A.stat("/store/diskUsed")).isLessThan(48 * MIB);
    }

    A.purge("{'prefixes': ['/filler/']}");
  }

  @Test
  void aStateExpires() throws IOException {
    assertThat(A.putState("brief?ttl=1s", BASE).get("expires").isTextual()).isTrue();
    eventually(() -> assertThat(B.state("HEAD", "brief", NOTHING).status()).isEqualTo(404));
  }

  @Test
  void aClientSeesOnlyItsOwnWithinItsQuota() throws IOException {
    String alice = PROVIDER.fieldOf("alice");
    String bob = PROVIDER.fieldOf("bob");
    A.putState("vm", BASE, alice);
    assertThat(B.state("vm", bob).status()).isEqualTo(404);
    assertThat(B.state("vm?owner=alice", bob).status()).isEqualTo(403);
    assertThat(B.state("DELETE", "vm", NOTHING, bob).status()).isEqualTo(404);
    B.putState("vm", LATER, bob);
    assertHolds(
        C,
        "vm",
        BASE,
        "Authorization: Basic "
            + Base64.getEncoder()
                .encodeToString(("any:" + PROVIDER.tokenOf("alice")).getBytes(UTF_8)));
    assertHolds(C, "vm?owner=bob", LATER);
    assertThat(C.api("GET", "/v1/vm-states", NOTHING, bob).text())
        .contains("bob")
        .doesNotContain("alice");
    assertThat(C.json("/v1/vm-states").findValuesAsText("owner")).containsExactly("alice", "bob");
    Download past = C.state("PUT", "second", BASE, alice);
    assertThat(past.status()).isEqualTo(507);
    assertThat(past.text()).contains("--vm-quota");
    C.putState("vm", LATER, alice);
  }

  @Test
  void knowingTheHashesGivesNoBytes() throws IOException {
    byte[] secret = Bytes.random(5, 100_000);
    A.putState("secret", secret, PROVIDER.fieldOf("alice"));
    String bob = PROVIDER.fieldOf("bob");
    String upload = A.state("POST", "stolen/uploads", NOTHING, bob).header("Location");
    StatePart part = new PartSplitter(new ByteArrayInputStream(secret)).next();
    assertThat(
            A.api(
                    "POST",
                    upload + "/parts",
                    new PartUpload(0, PartListing.of(part.pieces()), new BitSet(), NOTHING)
                        .encode(),
                    bob)
                .status())
        .isEqualTo(409);
    assertThat(A.api("DELETE", upload, NOTHING, PROVIDER.fieldOf("alice")).status()).isEqualTo(410);
    assertThat(
            A.api("POST", upload + "/commit?sha256=" + Images.sha256(secret), NOTHING, bob)
                .status())
        .isEqualTo(422);
    assertThat(A.state("stolen", bob).status()).isEqualTo(404);
    for (Path pack : A.files("vm/packs")) {
      assertThat(
              A.api(
                      "GET",
                      "/v1/vm-packs/"
                          + pack.getFileName().toString().replace(".pack", "")
                          + "/chunks",
                      NOTHING,
                      bob)
                  .status())
          .isEqualTo(403);
    }
  }

  @ParameterizedTest
  @CsvSource({
    "..%2F..%2Fformat,name",
    "a/b,name",
    "%2E%2E,name",
    ".hidden,name",
    "a%00b,name",
    "'',name",
    "x?ttl=soon,ttl",
    "x?ttl=0,ttl",
    "x?sha256=1,sha256",
    "x?owner=%0A,owner"
  })
  void namesWhatIsWrong(String target, String cause) throws IOException {
    Download response = A.state("PUT", target, new byte[10]);
    assertThat(response.status()).isEqualTo(400);
    assertThat(response.text()).contains(cause);
  }

  @ParameterizedTest
  @CsvSource({
    "PATCH /v1/vm-states/a, true, 405, 'Allow: DELETE, GET, HEAD, PUT'",
    "PATCH /v1/vm-states/a, false, 401, Send a token",
    "GET /v1/vm-states/a/, true, 400, has no slash",
    "GET /v1/vm-states/%+1, true, 400, two hexadecimal digits",
    "GET /v1/vm-other, true, 404, no such route",
    "GET /v1/vm-other/../stats, true, 404, no such route",
    "GET /v1/vm-other/../stats, false, 401, Send a token"
  })
  void routesByThePathAsItWasSent(String request, boolean withToken, int status, String text)
      throws IOException {
    String token = withToken ? "Authorization: Bearer " + TestNode.TOKEN + "\r\n" : "";
    try (Socket socket = A.connect("api-port")) {
      socket
          .getOutputStream()
          .write(
              (request + " HTTP/1.1\r\nHost: x\r\nConnection: close\r\n" + token + "\r\n")
                  .getBytes(UTF_8));
      assertThat(new String(socket.getInputStream().readAllBytes(), UTF_8))
          .startsWith("HTTP/1.1 " + status)
          .contains(text);
    }
  }

  private static Socket beginPut(TestNode node, String name, long declared, int sent)
      throws IOException {
    Socket socket = node.connect("api-port");
    socket
        .getOutputStream()
        .write(
            ("PUT /v1/vm-states/"
                    + name
                    + " HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer "
                    + TestNode.TOKEN
                    + "\r\nContent-Length: "
                    + declared
                    + "\r\n\r\n")
                .getBytes(UTF_8));
    socket.getOutputStream().write(Bytes.random(9, sent));
    return socket;
  }

  @Test
  void aBodyThatIsCutShortOrTooLargeChangesNothing() throws IOException {
    A.putState("vm", BASE);
    int packs = A.files("vm/packs").size();
    try (Socket cut = beginPut(A, "vm", 20 * MIB, 8 * MIB)) {
      eventually(() -> assertThat(A.files("vm/packs")).hasSizeGreaterThan(packs));
    }
    eventually(() -> assertThat(A.files("vm/packs")).hasSize(packs));
    try (Socket huge = beginPut(A, "vm", (64L << 30) + 1, 0)) {
      assertThat(new String(huge.getInputStream().readNBytes(12), UTF_8)).endsWith("413");
    }
    assertHolds(B, "vm", BASE);
  }

  @Test
  void aDamagedPackComesFromAPeerAndWithoutOneTheTransferFails() throws IOException {
    byte[] bytes = Bytes.random(11, 4 * MIB);
    A.putState("vm", bytes);
    Manifest manifest =
        new Manifest(
            Sha256.parse(A.json("/v1/vm-states/vm/record").at("/content/manifest").asText()),
            VmStatesIT::packOfA);
    Path second =
        A.dataDir()
            .resolve("vm/packs/" + manifest.walk(MIB, bytes.length).next(1).pack() + ".pack");
    byte[] sound = Files.readAllBytes(second);
    byte[] altered = sound.clone();
    altered[altered.length / 2] ^= 1;
    Files.write(second, altered);
    assertHolds(A, "vm", bytes);
    eventually(() -> assertThat(second).hasBinaryContent(sound));

    Sha256 last = manifest.walk(bytes.length - 1, bytes.length).next(1).pack();
    for (TestNode node : ALL) {
      Files.deleteIfExists(node.dataDir().resolve("vm/packs/" + last + ".pack"));
    }
    assertThatThrownBy(() -> B.state("vm").bytes()).isInstanceOf(IOException.class);
    C.putState("vm", bytes);
    assertHolds(B, "vm", bytes);
  }

  @Test
  void outlastsLostNodesAndADeletedStateStaysDeleted() throws Exception {
    byte[] doomed = Bytes.random(3, MIB);
    A.putState("doomed", doomed);
    A.putState("vm", BASE);
    try (Socket halfDone = beginPut(A, "vm", 20 * MIB, 8 * MIB)) {
      A.kill();
    }
    assertHolds(C, "vm", BASE);
    assertThat(B.state("DELETE", "doomed", NOTHING).status()).isEqualTo(204);
    C.putState("later", LATER);
    awaitTwoCopies(B, C);

    B.kill();
    assertHolds(C, "vm", BASE);
    Download refused = C.state("PUT", "vm", doomed);
    assertThat(refused.status()).isEqualTo(503);
    assertThat(refused.text()).contains("2 copies");
    eventually(() -> assertThat(C.stats().get("warnings").toString()).contains("too few copies"));

    C.kill();
    // One of the nodes returns with an empty disk.
    assertThat(Folders.delete(B.dataDir())).isTrue();
    RIG.startSite(A, B, C);
    assertThat(A.state("doomed").status()).isEqualTo(404);
    assertHolds(A, "vm", BASE);
    assertHolds(A, "later", LATER);
    awaitTwoCopies(A, B, C);
  }
}
