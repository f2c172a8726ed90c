package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.rig.Broker;
import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.Hold;
import io.cloudlet.rig.Images;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.Schemas;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import java.util.UUID;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Two sites and a provider on one broker. The second site's one node logs in by SASL over TLS. */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class TwoSitesIT {
  private static final String PURGES = "cloudlet.consistency";
  private static final String CONTENT = "cloudlet.provider";

  @RegisterExtension static final Rig RIG = Rig.perClass();
  static final Origin ORIGIN = RIG.origin();
  // One broker cannot give a topic three replicas, so no node can create one.
  static final Broker BROKER = RIG.broker().with("default.replication.factor=3");
  static final TestNode A = RIG.node("a").flag("site", "ship").flag("kafka", BROKER.address());
  static final TestNode B = RIG.node("b").flag("site", "ship").flag("kafka", BROKER.address());
  static final TestNode FAR =
      RIG.node("far").flag("site", "port").flag("kafka", BROKER.saslAddress());
  static final List<TestNode> ALL = List.of(A, B, FAR);

  @BeforeAll
  static void start() throws Exception {
    BROKER.start();
    FAR.flag(
            "kafka-config",
            Files.writeString(
                    RIG.folder().resolve("client.properties"),
                    """
        \uFEFFsecurity.protocol=SASL_SSL\r
        ssl.truststore.type=PEM\r
        ssl.truststore.location=%s\r
        sasl.mechanism=PLAIN \r
        sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required username="site" password="se$cret";\r
        """
                        .formatted(BROKER.authority()))
                .toString())
        .start();
    eventually(
        () ->
            assertThat(FAR.stats().get("warnings").toString())
                .contains("Create the Kafka topics", PURGES, CONTENT, "cloudlet.discovery.port"));
    for (String topic : List.of(PURGES, CONTENT, "cloudlet.receipts")) {
      BROKER.createTopic(topic, 2);
    }
    for (String site : List.of("ship", "port")) {
      BROKER.createTopic("cloudlet.discovery." + site, 2);
      BROKER.createTopic("cloudlet.dissemination." + site, 2);
    }
    for (TestNode node : List.of(A, B)) {
      node.flag("vm-sites", "port=" + FAR.api())
          .variable("CLOUDLET_VM_SITE_TOKENS", "port=" + TestNode.TOKEN);
    }
    RIG.startSite(A, B);
    eventually(() -> assertThat(FAR.stats().get("warnings")).isEmpty());
  }

  private static void publish(String topic, String type, String rest) throws Exception {
    String event =
        "{'type': '%s', 'version': 1, 'id': '%s', %s}"
            .formatted(type, UUID.randomUUID(), rest)
            .replace('\'', '"');
    Schemas.assertValid(event);
    BROKER.publish(topic, event);
  }

  private static void holdOldThenChange(String... targets) throws IOException {
    for (String target : targets) {
      ORIGIN.text(target, "old");
      for (TestNode node : ALL) {
        node.get(target);
      }
      ORIGIN.text(target, "new");
    }
  }

  private static void awaitNew(TestNode node, String target) {
    eventually(() -> assertThat(node.get(target).text()).isEqualTo("new"));
  }

  @Test
  void aPurgeReachesEverySiteOrTheNamedOnes() throws Exception {
    holdOldThenChange("/ours", "/named", "/all");
    A.purge("{'urls': ['/ours'], 'sites': []}");
    publish(
        PURGES, "purge", "'sites': ['ship'], 'later': 1, 'data': {'urls': ['/named'], 'later': 2}");
    awaitNew(B, "/named");
    assertThat(A.purge("{'urls': ['/all']}").get("otherSites").asBoolean()).isTrue();

    awaitNew(FAR, "/all");
    assertThat(FAR.get("/ours").text() + FAR.get("/named").text()).isEqualTo("oldold");
  }

  @Test
  void aSitesDemandGoesToATopicOfItsOwn() throws Exception {
    holdOldThenChange("/wanted");
    for (String site : List.of("ship", "port")) {
      eventually(
          () ->
              assertThat(BROKER.events("cloudlet.dissemination." + site))
                  .anyMatch(event -> event.contains("/wanted"))
                  .allMatch(event -> event.contains("\"site\":\"" + site + "\"")));
    }
  }

  @Test
  void aLongPrefetchAndABadEventDoNotHoldUpAPurge() throws Exception {
    holdOldThenChange("/page");
    Hold hold = new Hold();
    ORIGIN.script(
        "/long",
        exchange -> {
          exchange.head(200, 2, "Cache-Control: max-age=3600");
          hold.await();
          exchange.raw("ok");
        });
    long malformed = FAR.stat("/events/malformed");
    publish(CONTENT, "prefetch", "'data': {'urls': ['/long']}");
    eventually(() -> assertThat(ORIGIN.requests("/long")).hasSize(2));
    BROKER.publish(
        PURGES, "{\"type\": \"purge\", \"version\": 1, \"id\": \"x\", \"data\": {\"urls\": 7}}");
    BROKER.publish(
        PURGES, "{\"type\": \"of-a-later-release\", \"version\": 1, \"id\": \"y\", \"data\": {}}");
    publish(PURGES, "purge", "'data': {'prefixes': ['/pag']}");

    for (TestNode node : ALL) {
      awaitNew(node, "/page");
    }
    eventually(() -> assertThat(FAR.stat("/events/malformed")).isEqualTo(malformed + 1));
    hold.release();
  }

  @Test
  void aProvidersCatalogueCrossesEachBackhaulOnce() throws Exception {
    List<String> targets = IntStream.range(0, 8).mapToObj(i -> "/pushed/" + i).toList();
    targets.forEach(target -> ORIGIN.file(target, 100_000));
    ORIGIN.text("/list.txt", String.join("\n", targets));
    publish(CONTENT, "prefetch", "'data': {'catalogue': '/list.txt', 'copies': 2}");
    publish(CONTENT, "popularity", "'data': {'tags': {'/pushed/0': 0.25}}");

    for (TestNode node : ALL) {
      eventually(() -> assertThat(node.objects("/pushed/")).hasSize(targets.size()));
      eventually(
          () ->
              assertThat(node.objects("/pushed/0").at("/0/popularity").asDouble()).isEqualTo(0.25));
    }
    assertThat(targets).allSatisfy(target -> assertThat(ORIGIN.requests(target)).hasSize(2));
  }

  @Test
  void aLoneNodeCatchesUpFromTheBrokerOrElseRevalidates() throws Exception {
    holdOldThenChange("/missed", "/expired", "/unpurged");
    FAR.kill();
    publish(PURGES, "purge", "'data': {'urls': ['/missed']}");
    assertThat(FAR.start().get("/missed").text()).isEqualTo("new");
    eventually(() -> assertThat(FAR.stats().at("/consistency/awaiting")).isEmpty());
    eventually(
        () ->
            assertThat(FAR.get("/unpurged", "Cache-Control: only-if-cached").text())
                .isEqualTo("old"));

    FAR.kill();
    publish(PURGES, "purge", "'data': {'urls': ['/expired']}");
    awaitNew(A, "/expired");
    awaitNew(B, "/expired");
    BROKER.expire(PURGES, 2);
    assertThat(FAR.start().get("/expired").text()).isEqualTo("new");
    eventually(() -> assertThat(FAR.stats().at("/consistency/awaiting")).isEmpty());
    assertThat(FAR.get("/unpurged").text()).isEqualTo("new");
  }

  @Test
  void aTopicThatIsMadeAnewIsReadFromItsStartAndAnOldListOfTagsUndoesNoNewerOne() throws Exception {
    for (int i = 0; i < 3; i++) {
      publish(CONTENT, "popularity", "'data': {'tags': {'/seen': 0.5}}");
    }
    eventually(() -> assertThat(FAR.json("/v1/popularity").toString()).contains("/seen"));
    eventually(
        () ->
            assertThat(FAR.dataDir().resolve("offsets.json"))
                .content()
                .containsPattern("provider-\\d\":[1-9]"));
    FAR.kill();
    B.kill();
    BROKER.deleteTopic(CONTENT);
    BROKER.createTopic(CONTENT, 1);
    ORIGIN.text("/first", "first");
    publish(CONTENT, "prefetch", "'sites': ['port'], 'data': {'urls': ['/first']}");
    for (int i = 0; i < 10; i++) {
      publish(CONTENT, "popularity", "'data': {'tags': {'/old': 0.5}}");
    }
    assertThat(A.call("PUT", "/v1/popularity", "{\"tags\": {\"/new\": 0.5}}").status())
        .isEqualTo(200);

    FAR.launch();
    B.launch();
    RIG.awaitSite(A, B);
    eventually(() -> assertThat(FAR.awaitReady().objects("/first")).hasSize(1));
    eventually(() -> assertThat(FAR.json("/v1/popularity").toString()).contains("/old"));
    eventually(() -> assertThat(B.stat("/events/applied")).isGreaterThanOrEqualTo(10));
    for (TestNode node : ALL) {
      eventually(() -> assertThat(node.stats().at("/consistency/kafkaLag")).hasToString("0"));
    }
    for (TestNode node : List.of(A, B)) {
      eventually(() -> assertThat(node.json("/v1/popularity").toString()).contains("/new"));
    }
  }

  // Last, since it has every copy revalidated.
  @Test
  @Order(Integer.MAX_VALUE)
  void runningNodesHearThePurgesOfATopicThatIsMadeAnew() throws Exception {
    holdOldThenChange("/before", "/after");
    for (int i = 0; i < 10; i++) {
      publish(PURGES, "purge", "'data': {'urls': ['/before']}");
    }
    ALL.forEach(node -> awaitNew(node, "/before"));
    BROKER.deleteTopic(PURGES);
    BROKER.createTopic(PURGES, 2);
    publish(PURGES, "purge", "'data': {'urls': ['/after']}");

    ALL.forEach(node -> awaitNew(node, "/after"));
  }

  @Test
  void aFrozenBrokerStopsNeitherServingNorPurging() throws Exception {
    holdOldThenChange("/thawed");
    BROKER.signal("STOP");
    try {
      for (int i = 0; i < 100; i++) {
        A.purge("{'urls': ['/storm/" + i + "']}");
      }
      assertThat(A.purge("{'urls': ['/thawed']}").get("unreached")).isEmpty();
      assertThat(B.get("/thawed").text()).isEqualTo("new");
      assertThat(A.stat("/consistency/outbox")).isGreaterThanOrEqualTo(101);
      assertThat(A.call("GET", "/q/health/ready", "").status()).isEqualTo(200);
    } finally {
      BROKER.signal("CONT");
    }
    awaitNew(FAR, "/thawed");
    eventually(() -> assertThat(A.stat("/consistency/outbox")).isZero());
  }

  @Test
  void anEventHandsAStateOffAheadOfItsClientAndItCrossesOnce() throws Exception {
    byte[] state = Bytes.random(1, 3 * Bytes.MIB);
    FAR.putState("laptop", state);
    long before = A.stat("/bytes/origin") + B.stat("/bytes/origin");
    publish(CONTENT, "handoff", "'data': {'name': 'laptop', 'from': 'port', 'to': 'ship'}");
    eventually(
        () ->
            assertThat(B.json("/v1/vm-states").findValuesAsText("sha256"))
                .containsExactly(Images.sha256(state)));
    for (TestNode node : List.of(A, B)) {
      eventually(
          () ->
              assertThat(node.dataDir().resolve("vm/handoffs.json"))
                  .content()
                  .doesNotContain("laptop"));
    }
    assertThat(A.stat("/bytes/origin") + B.stat("/bytes/origin") - before)
        .isBetween(3L * Bytes.MIB, 4L * Bytes.MIB);
    Bytes.assertSame(A.state("laptop").bytes(), state);
  }
}
