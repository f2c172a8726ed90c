package io.cloudlet.it;

import static io.cloudlet.it.KafkaIT.awaitDemandHeard;
import static io.cloudlet.rig.Waiting.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import com.nimbusds.jose.JWSAlgorithm;
import com.nimbusds.jose.JWSHeader;
import com.nimbusds.jose.crypto.ECDSASigner;
import com.nimbusds.jose.jwk.Curve;
import com.nimbusds.jose.jwk.ECKey;
import com.nimbusds.jose.jwk.JWKSet;
import com.nimbusds.jose.jwk.gen.ECKeyGenerator;
import com.nimbusds.jwt.JWTClaimsSet;
import com.nimbusds.jwt.SignedJWT;
import io.cloudlet.rig.Broker;
import io.cloudlet.rig.Certificates;
import io.cloudlet.rig.Command;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.Relay;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.UUID;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Collectors;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * A broker that someone else runs beyond the link: it is slow, creates topics by itself, wants
 * tokens or certificates, and takes rights away. {@code load-tests/faults/slow-broker} has larger
 * sizes.
 */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class FarBrokerIT {
  private static final String PURGES = "cloudlet.consistency";
  private static final String OAUTH = "org.apache.kafka.common.security.oauthbearer.OAuthBearer";

  @RegisterExtension static final Rig RIG = Rig.perClass();
  static final Origin ORIGIN = RIG.origin();
  static final Broker BROKER = RIG.broker().withAuthorizer().with("auto.create.topics.enable=true");
  static final Relay SLOW_LINK = BROKER.addRelay();
  static final Relay METERED_LINK = BROKER.addRelay();
  static final String TLS_LISTENER =
      BROKER.addListener("mutual", "SSL", "ssl.client.auth=required");
  static final String OAUTH_LISTENER =
      BROKER.addListener(
          "oauth",
          "SASL_PLAINTEXT",
          "sasl.enabled.mechanisms=OAUTHBEARER",
          "sasl.oauthbearer.jwks.endpoint.url=" + BROKER.tokenKeys().toUri(),
          "oauthbearer.sasl.jaas.config=" + OAUTH + "LoginModule required;",
          "oauthbearer.sasl.server.callback.handler.class=" + OAUTH + "ValidatorCallbackHandler");
  // Only b logs in, so only b can lose a right.
  static final TestNode A = node("a", "ship", BROKER.address());
  static final TestNode B = node("b", "ship", BROKER.saslAddress());
  static final TestNode FAR = node("far", "far", SLOW_LINK.address());
  static final TestNode C = node("c", "thrifty", METERED_LINK.address());
  static final TestNode D = node("d", "thrifty", BROKER.address());
  static final TestNode WITH_TOKEN = node("token", "token", OAUTH_LISTENER);
  static final TestNode WITH_CERTIFICATE = node("mutual", "mutual", TLS_LISTENER);
  static final Path CLIENT_KEYS = RIG.folder().resolve("client.pem");
  static final AtomicInteger FRESH = new AtomicInteger();
  static ECKey tokenKey;

  @BeforeAll
  static void start() throws Exception {
    tokenKey = new ECKeyGenerator(Curve.P_256).keyID("key").generate();
    Files.writeString(BROKER.tokenKeys(), new JWKSet(tokenKey).toString(true));
    BROKER.start();
    BROKER.publish("cloudlet.discovery.ship", "{}");
    configure(
        B,
        "security.protocol=SASL_SSL",
        "ssl.truststore.type=PEM",
        "ssl.truststore.location=" + BROKER.authority(),
        "sasl.mechanism=PLAIN",
        "sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required username=\"site\" password=\"se$cret\";");
    FAR.launch();
    RIG.startSite(A, B);
    FAR.awaitReady();
    for (TestNode node : List.of(A, B, FAR)) {
      eventually(() -> assertThat(node.stats().get("warnings")).isEmpty());
    }
    launchOtherNodes();
  }

  // They start while the first test waits.
  private static void launchOtherNodes() throws IOException {
    for (TestNode node : List.of(C, D)) {
      node.flag("site-events", "cluster")
          .flag("join", "127.0.0.1:" + C.port("cluster-port"))
          .variable("CLOUDLET_CLUSTER_SECRET", Rig.SECRET)
          .launch();
    }
    ORIGIN.script("/token", exchange -> exchange.reply(503, "away"));
    configure(
            WITH_TOKEN,
            "security.protocol=SASL_PLAINTEXT",
            "sasl.mechanism=OAUTHBEARER",
            "sasl.oauthbearer.token.endpoint.url=" + ORIGIN.url() + "/token",
            "sasl.login.callback.handler.class=" + OAUTH + "LoginCallbackHandler",
            "sasl.login.retry.backoff.max.ms=200",
            "sasl.jaas.config=" + OAUTH + "LoginModule required clientId=a clientSecret=b;")
        .launch();
    writeKeys(CLIENT_KEYS, new Certificates());
    configure(
            WITH_CERTIFICATE,
            "security.protocol=SSL",
            "ssl.truststore.type=PEM",
            "ssl.truststore.location=" + BROKER.authority(),
            "ssl.keystore.type=PEM",
            "ssl.keystore.location=" + CLIENT_KEYS)
        .launch();
  }

  private static TestNode node(String name, String site, String broker) {
    return RIG.node(name).flag("site", site).flag("kafka", broker);
  }

  private static TestNode configure(TestNode node, String... lines) throws IOException {
    Path file = RIG.folder().resolve(node.name() + ".properties");
    return node.flag("kafka-config", Files.write(file, List.of(lines)).toString());
  }

  private static String purgeFor(String site, String urls) {
    return "{'type': 'purge', 'version': 1, 'id': '%s', 'sites': ['%s'], 'data': {'urls': [%s]}}"
        .formatted(UUID.randomUUID(), site, urls)
        .replace('\'', '"');
  }

  private static String randomUrls(int count) {
    return new Random(count)
        .ints(count)
        .mapToObj("'/random/%08x'"::formatted)
        .collect(Collectors.joining(","));
  }

  private static String holdOldThenChange(TestNode... nodes) throws IOException {
    String target = "/page/" + FRESH.incrementAndGet() + "/";
    ORIGIN.text(target, "old");
    for (TestNode node : nodes) {
      node.get(target);
    }
    ORIGIN.text(target, "new");
    return target;
  }

  private static void assertHearsAPurge(TestNode node, String site) throws Exception {
    String target = holdOldThenChange(node);
    BROKER.publish(PURGES, purgeFor(site, "'" + target + "'"));
    eventually(() -> assertThat(node.get(target).text()).isEqualTo("new"));
  }

  private static void awaitWarning(TestNode node, String text) {
    eventually(() -> assertThat(node.stats().get("warnings").toString()).contains(text));
  }

  private static void awaitSiteEventsOver(String transport) {
    eventually(
        () -> {
          holdOldThenChange(A, B);
          assertThat(A.stats().at("/broker/siteEvents").asText()).isEqualTo(transport);
        });
  }

  @Test
  void aSitesTopicsKeepAnHourWhoeverCreatedThem() {
    for (String topic : List.of("cloudlet.discovery.ship", "cloudlet.dissemination.ship")) {
      eventually(() -> assertThat(BROKER.retention(topic)).isEqualTo(Duration.ofHours(1)));
    }
  }

  // This comes first, so that the lag which the last test needs grows during the others.
  @Test
  @Order(1)
  void aNodeThatMayNotReadHearsItsSiteThroughTheClusterUntilItMayAgain() throws Exception {
    BROKER.setReadable(PURGES, false);
    BROKER.setReadable("cloudlet.dissemination.ship", false);
    eventually(() -> assertThat(B.command().output()).contains("Not authorized"));
    // A fetch that was already waiting may still bring the first.
    for (int i = 0; i < 2; i++) {
      awaitDemandHeard(B, A, holdOldThenChange(A, B));
    }
    awaitSiteEventsOver("cluster");
    BROKER.publish(PURGES, purgeFor("ship", "'/unread'"));

    BROKER.setReadable("cloudlet.dissemination.ship", true);
    awaitSiteEventsOver("kafka");
  }

  @Test
  @Order(Integer.MAX_VALUE)
  void aLagThatLastsIsAWarningAndAMetric() throws Exception {
    awaitWarning(B, "Kafka lag");
    assertThat(B.call("GET", "/q/metrics", "").text())
        .containsPattern("cloudlet_kafka_lag_seconds [1-9]");

    BROKER.setReadable(PURGES, true);
    eventually(() -> assertThat(B.stats().get("warnings").toString()).doesNotContain("Kafka lag"));
  }

  @Test
  void aRestartedNodeServesNoPurgedBodyWhileTheBacklogCrossesASlowLink() throws Exception {
    String purged = holdOldThenChange(FAR);
    String kept = holdOldThenChange(FAR);
    FAR.kill();
    List<String> backlog = new ArrayList<>();
    for (int i = 0; i < 11; i++) {
      backlog.add(purgeFor("far", randomUrls(250 + i)));
    }
    backlog.add(purgeFor("far", "'" + purged + "'"));
    BROKER.publishInTransaction(PURGES, backlog);

    SLOW_LINK.setKilobitsPerSecond(64);
    FAR.start();
    // A copy serves without the origin only once the node takes itself to have caught up.
    eventually(
        () -> assertThat(FAR.get(kept, "Cache-Control: only-if-cached").text()).isEqualTo("old"));

    assertThat(FAR.get(purged).text()).isEqualTo("new");
  }

  @Test
  void aLargePurgeCrossesASlowLinkOnceAndLaterPurgesFollow() throws Exception {
    SLOW_LINK.setKilobitsPerSecond(64);
    FAR.purge("{'urls': ['/large', " + randomUrls(9_999) + "]}");
    FAR.purge("{'urls': ['/later']}");

    eventually(() -> assertThat(FAR.stat("/consistency/outbox")).isZero());
    SLOW_LINK.setKilobitsPerSecond(0);
    assertThat(BROKER.events(PURGES))
        .satisfiesOnlyOnce(event -> assertThat(event.contains("/large")).isTrue())
        .satisfiesOnlyOnce(event -> assertThat(event.contains("/later")).isTrue());
  }

  @Test
  void siteEventsCanStayInTheClusterAndTheBrokersBytesAreCounted() throws Exception {
    RIG.awaitSite(C, D);
    awaitDemandHeard(C, D, holdOldThenChange(C, D));
    assertHearsAPurge(C, "thrifty");

    assertThat(BROKER.topics()).noneMatch(topic -> topic.endsWith(".thrifty"));
    AtomicLong carried = new AtomicLong();
    eventually(
        () ->
            assertThat(C.stat("/broker/bytesSent") + C.stat("/broker/bytesReceived"))
                .isCloseTo(carried.addAndGet(METERED_LINK.takeCount()), withinPercentage(2)));
    assertThat(C.call("GET", "/q/metrics", "").text())
        .containsPattern("cloudlet_kafka_bytes_total\\{direction=\"sent\"} [1-9]");
    Command status = C.cli("status");
    assertThat(status.exitStatus()).isZero();
    assertThat(status.output()).containsPattern("broker: .* sent and .* site events over cluster");
    C.kill();
    D.kill();
  }

  @Test
  void aNodeStartsWithoutItsTokenServerAndLogsInOnceThatIsBack() throws Exception {
    TestNode node = WITH_TOKEN.awaitReady();
    awaitWarning(node, "cannot log in");

    SignedJWT token =
        new SignedJWT(
            new JWSHeader.Builder(JWSAlgorithm.ES256).keyID("key").build(),
            new JWTClaimsSet.Builder()
                .subject("node")
                .claim("iat", Instant.now().getEpochSecond())
                .claim("exp", Instant.now().getEpochSecond() + 3600)
                .build());
    token.sign(new ECDSASigner(tokenKey));
    String granted = "{\"access_token\": \"" + token.serialize() + "\"}";
    ORIGIN.script("/token", exchange -> exchange.reply(200, granted));

    assertHearsAPurge(node, "token");
    node.kill();
  }

  @Test
  void aRenewedClientCertificateIsUsedWithoutARestart() throws Exception {
    TestNode node = WITH_CERTIFICATE.awaitReady();
    node.purge("{'urls': ['/waits']}");
    awaitWarning(node, "Cannot reach the Kafka broker");

    writeKeys(CLIENT_KEYS, BROKER.certificates());

    assertHearsAPurge(node, "mutual");
    eventually(() -> assertThat(node.stat("/consistency/outbox")).isZero());
    node.kill();
  }

  private static void writeKeys(Path file, Certificates authority) throws IOException {
    Certificates.Issued issued = authority.issue("EC");
    Files.writeString(file, Certificates.pem(issued.key(), issued.certificate()));
  }
}
