package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static java.util.Objects.requireNonNullElse;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.fasterxml.jackson.dataformat.yaml.YAMLMapper;
import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.Chart;
import io.cloudlet.rig.Download;
import io.cloudlet.rig.FreePorts;
import io.cloudlet.rig.Images;
import io.cloudlet.rig.NameServer;
import io.cloudlet.rig.Pod;
import io.cloudlet.rig.RawHttp2;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.net.InetAddress;
import java.net.URI;
import java.net.http.HttpRequest;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CountDownLatch;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Three nodes from the chart's own command, variables and ConfigMap, which find each other by DNS.
 */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class KubernetesIT {
  @RegisterExtension static final Rig RIG = Rig.perClass();
  static final String SERVICE = "cloudlet-nodes.edge.svc.cluster.local";
  static final String NETWORK = "127.77." + ProcessHandle.current().pid() % 250 + ".";
  static final String OPERATOR = "Authorization: Bearer " + TestNode.TOKEN;
  static final List<Pod> PODS = new ArrayList<>();
  static NameServer dns;
  static Chart chart;

  @BeforeAll
  static void start() throws Exception {
    assumeTrue(
        System.getProperty("user.name").equals("root")
            && new ProcessBuilder("sh", "-c", "unshare --map-root-user --mount true")
                    .start()
                    .waitFor()
                == 0,
        "needs port 53 and a mount namespace");
    dns = new NameServer(InetAddress.getAllByName(NETWORK + 53)[0]);
    chart =
        Chart.render(
            """
        origin: %s
        bind: podIP
        formerReplicas: 3
        replicas: 2
        ports: {content: %d, api: %d, peer: %d, cluster: %d}
        drain: {delaySeconds: 2, timeoutSeconds: 90}
        secrets: {adminToken: %s}
        settings: {peer-timeout: 20s}
        javaOptions: -XX:TieredStopAtLevel=1 -Dcloudlet.parent=%d
        """
                .formatted(
                    RIG.origin().url(),
                    FreePorts.next(),
                    FreePorts.next(),
                    FreePorts.next(),
                    FreePorts.next(),
                    TestNode.TOKEN,
                    ProcessHandle.current().pid()),
            RIG.folder());
    List<InetAddress> addresses = new ArrayList<>();
    for (int i = 0; i < 3; i++) {
      addresses.add(InetAddress.getAllByName(NETWORK + (i + 1))[0]);
      dns.publish("cloudlet-" + i + "." + SERVICE, List.of(addresses.get(i)));
      PODS.add(
          new Pod(
              chart,
              chart.pod().at("/containers/0"),
              "cloudlet-" + i,
              NETWORK + (i + 1),
              NETWORK + 53,
              RIG.folder()));
    }
    // As in a real cluster, the service has no address at first.
    eventually(() -> assertThat(dns.asked()).as(PODS.get(0).output()).contains(SERVICE));
    dns.publish(SERVICE, addresses);
    for (Pod pod : PODS) {
      eventually(() -> assertThat(pod.probe("readinessProbe")).as(pod.output()).isEqualTo(200));
      eventually(
          () ->
              assertThat(pod.get("api", "/v1/nodes").text())
                  .contains("cloudlet-0", "cloudlet-1", "cloudlet-2"));
      eventually(
          () ->
              assertThat(pod.get("api", "/v1/stats", OPERATOR).text())
                  .contains("\"settled\":true"));
    }
  }

  @AfterAll
  static void stop() {
    PODS.forEach(Pod::close);
    Optional.ofNullable(dns).ifPresent(NameServer::close);
  }

  @Test
  @Order(1)
  void theNodesCooperateAndExportWhatTheDashboardAndTheAlertsRead() throws IOException {
    byte[] body = RIG.origin().file("/page", 1000);
    PODS.get(0).get("content", "/page").assertServes(body, "origin");
    PODS.get(1).get("content", "/page").assertServes(body, "peer");

    List<String> exported = PODS.get(0).get("api", "/q/metrics").text().lines().toList();
    assertThat(exported).anyMatch(line -> line.matches("cloudlet_cluster_messages_total [1-9].*"));
    Pattern selector =
        Pattern.compile("((?:cloudlet|jvm|process)_\\w+)(?:\\{(?:(\\w+)=~?\"([\\w|]+)\")?)?");
    for (String file : List.of("alerts.yaml", "grafana.json")) {
      List<String> queries =
          new YAMLMapper().readTree(Path.of("helm/files", file).toFile()).findValuesAsText("expr");
      assertThat(queries).hasSizeGreaterThan(5).allMatch(selector.asPredicate());
      selector
          .matcher(String.join("\n", queries))
          .results()
          .forEach(
              used -> {
                for (String value : requireNonNullElse(used.group(3), "").split("\\|", -1)) {
                  assertThat(
                          exported.stream().filter(line -> line.matches(used.group(1) + "[ {].*")))
                      .as(used.group())
                      .anyMatch(
                          line ->
                              value.isEmpty()
                                  || line.contains(used.group(2) + "=\"" + value + "\""));
                }
              });
    }
  }

  @Test
  @Order(2)
  void theJobHasANodeHandOverItsStatesAndPrimaries() throws Exception {
    Pod leaving = PODS.get(2);
    byte[] image = Images.memory(1, 8 * Bytes.MIB);
    assertThat(
            new Download(
                    "PUT",
                    leaving.url("api") + "/v1/vm-states/disk",
                    HttpRequest.BodyPublishers.ofByteArray(image),
                    OPERATOR)
                .finish()
                .status())
        .isEqualTo(201);
    byte[] body = RIG.origin().file("/only-there", 3 * Bytes.MIB);
    leaving.get("content", "/only-there").assertServes(body, "origin");
    eventually(
        () ->
            assertThat(leaving.get("api", "/v1/objects?prefix=/only-there", OPERATOR).text())
                .contains("\"held\":" + body.length));

    try (Pod job =
        new Pod(
            chart,
            chart.get("Job", "cloudlet-retire").at("/spec/template/spec/containers/0"),
            "job",
            "",
            NETWORK + 53,
            RIG.folder())) {
      assertThat(job.process().waitFor()).as(job.output()).isZero();
      assertThat(job.output()).contains("has handed over to cloudlet-0, cloudlet-1");
    }
    assertThat(leaving.probe("readinessProbe")).isEqualTo(503);
    assertThat(leaving.probe("livenessProbe")).isEqualTo(200);
    assertThat(packsOf(0)).containsAll(packsOf(2)).isEqualTo(packsOf(1));
    leaving.process().destroy();
    leaving.process().waitFor();
    eventually(
        () ->
            assertThat(PODS.get(0).get("api", "/v1/stats", OPERATOR).text())
                .contains("\"settled\":true")
                .doesNotContain("cloudlet-2"));
    Bytes.assertSame(PODS.get(0).get("content", "/only-there").bytes(), body);
    assertThat(RIG.origin().bytesSent("/only-there")).isEqualTo(body.length);
    Bytes.assertSame(PODS.get(1).get("api", "/v1/vm-states/disk", OPERATOR).bytes(), image);
  }

  private static List<String> packsOf(int ordinal) throws IOException {
    try (Stream<Path> files =
        Files.list(
            RIG.folder().resolve("cloudlet-" + ordinal + "/var/lib/cloudlet/data/vm/packs"))) {
      return files.map(file -> file.getFileName().toString()).sorted().toList();
    }
  }

  @Test
  @Order(3)
  void onSigtermANodeTurnsNotReadyFinishesItsTransfersAndLeaves() throws Exception {
    Pod stopping = PODS.get(1);
    CountDownLatch mayEnd = new CountDownLatch(1);
    byte[] body = Bytes.random(1, 2000);
    RIG.origin()
        .script(
            "/slow",
            exchange -> {
              exchange.head(200, body.length);
              exchange.send(body, 0, 1000);
              mayEnd.await();
              exchange.send(body, 1000, 2000);
            });
    Download slow = stopping.get("content", "/slow").read(1000);
    RawHttp2 multiplexed = new RawHttp2(URI.create(stopping.url("content")));
    stopping.process().destroy();
    eventually(() -> assertThat(stopping.probe("readinessProbe")).isEqualTo(503));
    assertThat(stopping.get("content", "/page").finish().header("Connection")).isEqualTo("close");
    try (multiplexed) {
      assertThat(multiplexed.get("/page"))
          .anyMatch(
              frame ->
                  frame.type() == RawHttp2.GOAWAY
                      && frame.payload().getInt(0) >= 1
                      && frame.payload().getInt(4) == 0)
          .anyMatch(frame -> frame.type() == RawHttp2.DATA && frame.payload().remaining() == 1000);
    }
    eventually(() -> assertThat(stopping.get("content", "/page").text()).contains("is stopping"));
    eventually(
        () -> assertThat(PODS.get(0).get("api", "/v1/nodes").text()).doesNotContain("cloudlet-1"));
    mayEnd.countDown();
    slow.assertServes(body, "origin");
    assertThat(stopping.process().waitFor()).isIn(0, 143);
    assertThat(stopping.output()).doesNotContain("\tat ");
    eventually(
        () ->
            assertThat(PODS.get(0).get("api", "/v1/stats", OPERATOR).text())
                .contains("\"members\":[\"cloudlet-0\"]"));
  }
}
