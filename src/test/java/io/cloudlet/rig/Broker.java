package io.cloudlet.rig;

import static io.cloudlet.rig.Waiting.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.Config;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.RecordsToDelete;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.acl.AccessControlEntry;
import org.apache.kafka.common.acl.AclBinding;
import org.apache.kafka.common.acl.AclOperation;
import org.apache.kafka.common.acl.AclPermissionType;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.resource.PatternType;
import org.apache.kafka.common.resource.ResourcePattern;
import org.apache.kafka.common.resource.ResourceType;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;

/** A real Kafka broker in KRaft mode, in a process of its own. */
public final class Broker {
  private final Path folder;
  private final int port = FreePorts.next();
  private final int controllerPort = FreePorts.next();
  private final int saslPort = FreePorts.next();
  private final List<String> settings = new ArrayList<>();
  private final Certificates certificates = new Certificates();
  private final List<Listener> listeners =
      new ArrayList<>(
          List.of(
              new Listener("PLAINTEXT", "PLAINTEXT", address(), address()),
              new Listener("SASL_SSL", "SASL_SSL", saslAddress(), saslAddress())));
  private final List<Relay> relays = new ArrayList<>();
  private Process process;

  private record Listener(String name, String protocol, String bound, String advertised) {}

  Broker(Path folder) {
    this.folder = folder;
  }

  public String address() {
    return "127.0.0.1:" + port;
  }

  /** Speaks TLS, and takes the user {@code site} with the password <code>se$cret</code>. */
  public String saslAddress() {
    return "127.0.0.1:" + saslPort;
  }

  /** The PEM file that a client must trust. */
  public Path authority() {
    return folder.resolve("authority.pem");
  }

  /** Adds a listener that clients reach only through the relay. Call this before the start. */
  public Relay addRelay() {
    int own = FreePorts.next();
    try {
      Relay relay = new Relay(own);
      listeners.add(new Listener("RELAY" + own, "PLAINTEXT", "127.0.0.1:" + own, relay.address()));
      relays.add(relay);
      return relay;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Returns its address. The settings are for it alone. Call this before the start. */
  public String addListener(String name, String protocol, String... own) {
    String address = "127.0.0.1:" + FreePorts.next();
    listeners.add(new Listener(name.toUpperCase(Locale.ROOT), protocol, address, address));
    Stream.of(own).forEach(setting -> with("listener.name." + name + "." + setting));
    return address;
  }

  /** The authority of its own certificate, and of those that it accepts from clients. */
  public Certificates certificates() {
    return certificates;
  }

  /** The file whose keys it takes for those of an OAuth server. */
  public Path tokenKeys() {
    return folder.resolveSibling("token-keys.json");
  }

  /** Lets everyone do everything, until {@link #setReadable} says otherwise. */
  public Broker withAuthorizer() {
    return with("authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer")
        .with("allow.everyone.if.no.acl.found=true");
  }

  /** Withdraws the right of the user {@code site} to read a topic, or gives it back. */
  public void setReadable(String topic, boolean readable) throws Exception {
    ResourcePattern resource = new ResourcePattern(ResourceType.TOPIC, topic, PatternType.LITERAL);
    AclBinding allowed =
        new AclBinding(
            resource,
            new AccessControlEntry("User:*", "*", AclOperation.ALL, AclPermissionType.ALLOW));
    AclBinding denied =
        new AclBinding(
            resource,
            new AccessControlEntry("User:site", "*", AclOperation.READ, AclPermissionType.DENY));
    try (Admin admin = Admin.create(client())) {
      if (readable) {
        admin.deleteAcls(List.of(denied.toFilter())).all().get();
      } else {
        admin.createAcls(List.of(allowed, denied)).all().get();
      }
    }
  }

  public Set<String> topics() throws Exception {
    try (Admin admin = Admin.create(client())) {
      return admin.listTopics().names().get();
    }
  }

  public Duration retention(String topic) throws Exception {
    ConfigResource resource = new ConfigResource(ConfigResource.Type.TOPIC, topic);
    try (Admin admin = Admin.create(client())) {
      Config config = admin.describeConfigs(List.of(resource)).all().get().get(resource);
      return Duration.ofMillis(Long.parseLong(config.get("retention.ms").value()));
    }
  }

  private String listed(Function<Listener, String> entry) {
    return listeners.stream().map(entry).collect(Collectors.joining(","));
  }

  public Broker with(String setting) {
    settings.add(setting);
    return this;
  }

  public void signal(String name) throws IOException, InterruptedException {
    Command.signal(process, name);
  }

  public void createTopic(String name, int partitions) throws Exception {
    try (Admin admin = Admin.create(client())) {
      admin.createTopics(List.of(new NewTopic(name, partitions, (short) 1))).all().get();
    }
  }

  public void deleteTopic(String name) throws Exception {
    try (Admin admin = Admin.create(client())) {
      admin.deleteTopics(List.of(name)).all().get();
      eventually(() -> assertThat(admin.listTopics().names().get()).doesNotContain(name));
    }
  }

  /** Drops all events, as retention would. */
  public void expire(String topic, int partitions) throws Exception {
    try (Admin admin = Admin.create(client())) {
      for (int partition = 0; partition < partitions; partition++) {
        admin
            .deleteRecords(
                Map.of(new TopicPartition(topic, partition), RecordsToDelete.beforeOffset(-1)))
            .all()
            .get();
      }
    }
  }

  /** Starts it, or starts it again on the same log. */
  public Broker start() throws Exception {
    Path config = Files.createDirectories(folder).resolve("server.properties");
    if (!Files.exists(config)) {
      Certificates.Issued own = certificates.issue("EC");
      Files.writeString(authority(), Certificates.pem(certificates.root()));
      Path keys =
          Files.writeString(
              folder.resolve("keys.pem"), Certificates.pem(own.key(), own.certificate()));
      Files.write(
          config,
          List.of(
              "process.roles=broker,controller",
              "node.id=1",
              "controller.quorum.voters=1@127.0.0.1:" + controllerPort,
              "listeners="
                  + listed(each -> each.name() + "://" + each.bound())
                  + ",CONTROLLER://127.0.0.1:"
                  + controllerPort,
              "advertised.listeners=" + listed(each -> each.name() + "://" + each.advertised()),
              "sasl.enabled.mechanisms=PLAIN",
              "ssl.keystore.type=PEM",
              "ssl.keystore.location=" + keys,
              "ssl.truststore.type=PEM",
              "ssl.truststore.location=" + authority(),
              "listener.security.protocol.map=CONTROLLER:PLAINTEXT,"
                  + listed(each -> each.name() + ":" + each.protocol()),
              "listener.name.sasl_ssl.plain.sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required user_site=\"se$cret\";",
              "auto.create.topics.enable=false",
              String.join("\n", settings),
              "controller.listener.names=CONTROLLER",
              "log.dirs=" + folder.resolve("log"),
              "log.cleaner.enable=false",
              "offsets.topic.replication.factor=1",
              "offsets.topic.num.partitions=1",
              "transaction.state.log.replication.factor=1",
              "transaction.state.log.min.isr=1",
              "transaction.state.log.num.partitions=1",
              "group.initial.rebalance.delay.ms=0"));
      Process format =
          java(
              "kafka.tools.StorageTool",
              "format",
              "-t",
              "Y2xvdWRsZXQtdGVzdC1pZA",
              "-c",
              config.toString());
      assertThat(
              format.waitFor(Waiting.LIMIT.toSeconds(), TimeUnit.SECONDS)
                  && format.exitValue() == 0)
          .as(Files.readString(folder.resolve("output")))
          .isTrue();
    }
    process = java("kafka.Kafka", config.toString());
    try (Admin admin = Admin.create(client())) {
      admin.describeCluster().nodes().get(Waiting.LIMIT.toSeconds(), TimeUnit.SECONDS);
    }
    return this;
  }

  private Process java(String... arguments) throws IOException {
    List<String> command =
        new ArrayList<>(
            List.of(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-Xmx512m",
                "-XX:+UseSerialGC",
                "-XX:TieredStopAtLevel=1",
                "-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls=" + tokenKeys().toUri(),
                "-cp",
                System.getProperty("java.class.path")));
    command.addAll(List.of(arguments));
    return new ProcessBuilder(command)
        .redirectErrorStream(true)
        .redirectOutput(folder.resolve("output").toFile())
        .start();
  }

  private Map<String, Object> client() {
    return Map.of("bootstrap.servers", address());
  }

  public void publish(String topic, String event) throws Exception {
    try (KafkaProducer<String, String> producer =
        new KafkaProducer<>(client(), new StringSerializer(), new StringSerializer())) {
      producer.send(new ProducerRecord<>(topic, event)).get();
    }
  }

  /** The topic then ends in the transaction's marker, and an aborted event after that. */
  public void publishInTransaction(String topic, List<String> events) throws Exception {
    Map<String, Object> settings = Map.of("bootstrap.servers", address(), "transactional.id", "t");
    try (KafkaProducer<String, String> producer =
        new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
      producer.initTransactions();
      producer.beginTransaction();
      for (String event : events) {
        producer.send(new ProducerRecord<>(topic, event)).get();
      }
      producer.commitTransaction();
      producer.beginTransaction();
      producer.send(new ProducerRecord<>(topic, "aborted")).get();
      producer.abortTransaction();
    }
  }

  /** Everything in a topic. */
  public List<String> events(String topic) {
    try (KafkaConsumer<String, String> consumer =
        new KafkaConsumer<>(client(), new StringDeserializer(), new StringDeserializer())) {
      List<TopicPartition> partitions =
          consumer.partitionsFor(topic).stream()
              .map(info -> new TopicPartition(topic, info.partition()))
              .toList();
      assertThat(partitions).as(topic).isNotEmpty();
      consumer.assign(partitions);
      consumer.seekToBeginning(partitions);
      Map<TopicPartition, Long> ends = consumer.endOffsets(partitions);
      List<String> events = new ArrayList<>();
      eventually(
          () -> {
            consumer.poll(Duration.ofMillis(100)).forEach(event -> events.add(event.value()));
            ends.forEach(
                (partition, end) ->
                    assertThat(consumer.position(partition)).isGreaterThanOrEqualTo(end));
          });
      return events;
    }
  }

  void close() throws IOException {
    kill();
    for (Relay relay : relays) {
      relay.close();
    }
  }

  public void kill() {
    if (process != null) {
      process.destroyForcibly().onExit().join();
    }
  }
}
