package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import io.cloudlet.rig.Command;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.SelfishPolicy;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The ledger, receipts and the audit, on a site whose first node is selfish. */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class RebatesIT {
  @RegisterExtension static final Rig RIG = Rig.perClass();
  static final Origin ORIGIN = RIG.origin();
  static final TestNode A = RIG.node("a");
  static final TestNode B = RIG.node("b");
  static final TestNode C = RIG.node("c");
  static final List<TestNode> ALL = List.of(A, B, C);

  @BeforeAll
  static void start() throws IOException {
    for (TestNode node : ALL) {
      node.flag("disk", "512KiB")
          .flag("receipt-period", "1s")
          .withConfig(
              "routes: [{prefix: /dear, price-unit: object, download-price: 50, rebate-price: 7}]");
    }
    A.flag("plugins", SelfishPolicy.jarIn(RIG.folder())).flag("policy", "selfish");
    RIG.startSite(A, B, C);
  }

  private static String printed(TestNode node, String... arguments) throws Exception {
    Command command = node.cli(arguments);
    assertThat(command.exitStatus()).as(command.output()).isZero();
    return command.output();
  }

  private static String saved(String name, String text) throws IOException {
    return Files.writeString(RIG.folder().resolve(name), text).toString();
  }

  private static long receipted(TestNode node) throws IOException {
    return node.json("/v1/receipts?limit=1000").findValues("bytes").stream()
        .mapToLong(JsonNode::asLong)
        .sum();
  }

  @Test
  @Order(1)
  void aProviderGetsAStatementOfWhatWasServedAndACrashCountsNothingTwice() throws Exception {
    ORIGIN.file("/plain", 1000);
    ORIGIN.file("/dear/map", 3000);
    ORIGIN.file("/late", 500);
    for (TestNode node : List.of(B, B, C)) {
      node.get("/plain");
      node.get("/dear/map");
    }
    eventually(() -> assertThat(receipted(C)).isEqualTo(4000));
    eventually(
        () ->
            assertThat(B.stats().get("rebates"))
                .hasToString(
                    "{\"earned\":107.0,\"taken\":0.0,\"downloaded\":1050.0,\"receiptsIssued\":0}"));
    assertThat(B.stat("/spent")).isEqualTo(1050);
    assertThat(B.stat("/spentWithoutCache")).isEqualTo(2100);

    String keys = saved("keys", printed(C, "receipts", "key") + B.json("/v1/receipts/key"));
    C.kill();
    C.launch();
    RIG.awaitSite(A, B, C);
    B.get("/late");
    assertThat(C.get("/late").source()).isEqualTo("peer");
    eventually(() -> assertThat(receipted(C)).isEqualTo(4500));
    assertThat(printed(C, "receipts", "ledger"))
        .containsPattern("taken +b +2 +1500 +0.1/byte +150\n")
        .containsPattern("taken +b +/dear +1 +3000 +7/object +7\n");
    assertThat(
            PosixFilePermissions.toString(
                Files.getPosixFilePermissions(C.dataDir().resolve("receipt-key.json"))))
        .isEqualTo("rw-------");

    String lines = printed(C, "receipts", "list");
    assertThat(
            printed(
                C,
                "receipts",
                "verify",
                "--keys",
                keys,
                saved("receipts", lines),
                "--format",
                "csv"))
        .contains(
            "default,b,yes,3,3,4500,157,0\n",
            "default,c,yes,0,0,0,0,4500\n",
            "3 accepted, 0 rejected");
    Command doctored =
        C.cli(
            "receipts",
            "verify",
            "--keys",
            keys,
            saved("doctored", lines.replace("\"bytes\":1000", "\"bytes\":9000")),
            saved("page", C.json("/v1/receipts").toPrettyString()));
    assertThat(doctored.exitStatus()).isEqualTo(1);
    assertThat(doctored.output())
        .contains(
            "rejected as altered: default/c#",
            "rejected as repeated: default/c#3",
            "3 accepted, 3 rejected",
            "collude")
        .containsPattern("b +yes +3 +3 +4500 +157");
  }

  @Test
  @Order(2)
  void theSelfishNodeIsFlaggedAndNoHonestOneIs() throws Exception {
    int objects = 1500;
    IntStream.range(0, objects).forEach(i -> ORIGIN.file("/object/" + i, 3000));
    Random random = new Random(1);
    Set<String> everFlagged = new HashSet<>();
    browse(objects, 900, random);
    eventually(
        () -> {
          browse(objects, 90, random);
          for (TestNode node : ALL) {
            everFlagged.addAll(node.stats().get("flags").findValuesAsText("node"));
          }
          assertThat(C.stats().get("flags").findValuesAsText("kind")).containsExactly("holdings");
        });
    assertThat(everFlagged).containsExactly("a");
    assertThat(printed(C, "status"))
        .contains("warning: Node a strays from the site's policy: benefit would put");
    JsonNode site = C.json("/v1/site");
    assertThat(site.at("/nodes/0/stats/placement/lambda").asDouble())
        .isGreaterThan(site.at("/nodes/1/stats/placement/lambda").asDouble());
  }

  private static void browse(int objects, int requests, Random random) throws IOException {
    for (int i = 0; i < requests; i++) {
      // Zipf 0.8.
      ALL.get(i % 3)
          .get("/object/" + (int) (objects * Math.pow(0.2 + 0.8 * random.nextDouble(), 5)));
    }
  }
}
