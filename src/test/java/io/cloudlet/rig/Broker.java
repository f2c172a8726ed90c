package io.cloudlet.rig;

import static io.cloudlet.rig.Waiting.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.RecordsToDelete;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;

/** A real Kafka broker in KRaft mode, in a process of its own. */
public final class Broker {
  private final Path folder;
  private final int port = FreePorts.next();
  private final int controllerPort = FreePorts.next();
  private final int saslPort = FreePorts.next();
  private final List<String> settings = new ArrayList<>();
  private Process process;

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
      Certificates certificates = new Certificates();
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
              "listeners=PLAINTEXT://"
                  + address()
                  + ",CONTROLLER://127.0.0.1:"
                  + controllerPort
                  + ",SASL_SSL://"
                  + saslAddress(),
              "advertised.listeners=PLAINTEXT://" + address() + ",SASL_SSL://" + saslAddress(),
              "sasl.enabled.mechanisms=PLAIN",
              "ssl.keystore.type=PEM",
              "ssl.keystore.location=" + keys,
              "listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL",
              "listener.name.sasl_ssl.plain.sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required user_site=\"se$cret\";",
              "auto.create.topics.enable=false",
              String.join("\n", settings),
              "controller.listener.names=CONTROLLER",
              "log.dirs=" + folder.resolve("log"),
              "log.cleaner.enable=false",
              "offsets.topic.replication.factor=1",
              "offsets.topic.num.partitions=1",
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

  public void kill() {
    if (process != null) {
      process.destroyForcibly().onExit().join();
    }
  }
}
