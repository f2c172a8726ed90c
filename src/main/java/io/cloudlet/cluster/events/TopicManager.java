package io.cloudlet.cluster.events;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.time.Duration;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import javax.security.auth.login.LoginException;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.AlterConfigOp;
import org.apache.kafka.clients.admin.ConfigEntry;
import org.apache.kafka.clients.admin.ListOffsetsOptions;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.TimeoutException;
import org.apache.kafka.common.errors.TopicExistsException;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Creates the topics that the broker lacks, and looks up their ids and offsets. Each call to the
 * broker blocks, and throws a {@link KafkaException} if it fails.
 */
public final class TopicManager {
  private static final Logger LOG = Logger.getLogger(TopicManager.class);
  private static final int MAX_CAUSES = 8;
  private static final long SITE_RETENTION_MILLIS = Duration.ofHours(1).toMillis();
  private static final Map<String, String> SHORT_LIVED =
      Map.of("retention.ms", "" + SITE_RETENTION_MILLIS, "segment.ms", "" + SITE_RETENTION_MILLIS);

  private final Supplier<Admin> newClient;
  private final Map<String, Topic> needed = new TreeMap<>();
  private final Map<String, Topic> missing = new TreeMap<>();
  // The id that each site topic had when its retention was last checked.
  private final Map<String, String> siteTopicIds = new HashMap<>();
  private final CompletableFuture<Void> creationTried = new CompletableFuture<>();
  private @Nullable Admin admin;

  /**
   * Creates the manager. Without {@code withSiteTopics}, it neither creates nor alters the site's
   * own two topics.
   */
  public TopicManager(
      String brokers,
      ClientProperties clients,
      BrokerTraffic traffic,
      String site,
      boolean withSiteTopics) {
    this(adminsFor(brokers, clients, traffic), site, withSiteTopics);
  }

  TopicManager(Supplier<Admin> newClient, String site, boolean withSiteTopics) {
    this.newClient = newClient;
    for (Topic topic : Topic.values()) {
      if (!topic.staysInSite() || withSiteTopics) {
        needed.put(topic.kafkaName(site), topic);
      }
      if (topic.staysInSite() && withSiteTopics) {
        siteTopicIds.put(topic.kafkaName(site), "");
      }
    }
    missing.putAll(needed);
  }

  private static Supplier<Admin> adminsFor(
      String brokers, ClientProperties clients, BrokerTraffic traffic) {
    Map<String, Object> properties = clients.admin();
    properties.put("bootstrap.servers", brokers);
    traffic.attach(properties);
    return () -> Admin.create(properties);
  }

  /**
   * Completes once this node has had its chance to create the topics. A producer that comes sooner
   * may make the broker create one with the broker's own retention.
   */
  CompletableFuture<Void> creationTried() {
    return creationTried.copy();
  }

  /**
   * Creates the missing topics, and returns a warning if some remain. Call this from one thread.
   */
  Optional<String> createMissing() {
    if (!missing.isEmpty()) {
      missing.keySet().removeAll(call(client -> client.listTopics().names()));
    }
    String cause = "";
    for (var topic : new TreeMap<>(missing).entrySet()) {
      NewTopic wanted =
          new NewTopic(topic.getKey(), Optional.of(1), Optional.empty())
              .configs(topic.getValue().staysInSite() ? SHORT_LIVED : Map.of());
      try {
        call(client -> client.createTopics(List.of(wanted)).all());
        missing.remove(wanted.name());
      } catch (TopicExistsException madeByAnotherNode) {
        missing.remove(wanted.name());
      } catch (TimeoutException unreachable) {
        throw unreachable;
      } catch (KafkaException refused) {
        cause = reasonOf(refused);
      }
    }
    creationTried.complete(null);
    return missing.isEmpty()
        ? Optional.empty()
        : Optional.of(
            "Create the Kafka topics %s; this node cannot: %s"
                .formatted(String.join(", ", missing.keySet()), cause));
  }

  /**
   * Has the next {@link #createMissing} look for all topics again, since one was found to be gone.
   * Call this from the same thread.
   */
  void noteDeletion() {
    missing.putAll(needed);
  }

  /** Calls {@link #noteDeletion} if the broker says that the topic is gone. */
  void checkExists(String topic) {
    try {
      idOf(topic);
    } catch (UnknownTopicOrPartitionException deleted) {
      noteDeletion();
    } catch (AuthorizationException unknowable) {
      // A site that sends no receipts needs no right to their topic.
    }
  }

  /**
   * Shortens the retention of a site topic that has none of its own, as one that the broker created
   * by itself. Call this from the same thread.
   */
  void limitRetention() {
    for (Map.Entry<String, String> topic : siteTopicIds.entrySet()) {
      String id = topic.getValue();
      try {
        id = idOf(topic.getKey());
        if (!id.equals(topic.getValue())) {
          limitRetention(new ConfigResource(ConfigResource.Type.TOPIC, topic.getKey()));
        }
      } catch (TimeoutException unreachable) {
        throw unreachable;
      } catch (UnknownTopicOrPartitionException deleted) {
        noteDeletion();
      } catch (KafkaException refused) {
        if (!id.equals(topic.getValue())) {
          LOG.infof("Cannot check the retention of %s: %s", topic.getKey(), reasonOf(refused));
        }
      }
      topic.setValue(id);
    }
  }

  private void limitRetention(ConfigResource topic) {
    ConfigEntry retention =
        requireNonNull(call(client -> client.describeConfigs(List.of(topic)).all()).get(topic))
            .get("retention.ms");
    if (retention == null || retention.source() == ConfigEntry.ConfigSource.DYNAMIC_TOPIC_CONFIG) {
      return;
    }
    long millis = Long.parseLong(retention.value());
    if (millis < 0 || millis > SITE_RETENTION_MILLIS) {
      Collection<AlterConfigOp> changes =
          SHORT_LIVED.entrySet().stream()
              .map(setting -> new ConfigEntry(setting.getKey(), setting.getValue()))
              .map(entry -> new AlterConfigOp(entry, AlterConfigOp.OpType.SET))
              .toList();
      call(client -> client.incrementalAlterConfigs(Map.of(topic, changes)).all());
    }
  }

  /** Returns the topic's id, which changes if the topic is recreated. */
  public String idOf(String topic) {
    return requireNonNull(idsOf(List.of(topic)).get(topic));
  }

  Map<String, String> idsOf(Collection<String> topics) {
    return call(client -> client.describeTopics(topics).allTopicNames()).entrySet().stream()
        .collect(
            Collectors.toMap(Map.Entry::getKey, topic -> topic.getValue().topicId().toString()));
  }

  /**
   * Fetches offsets as the consumers see them: the latest is the one before any open transaction.
   */
  Map<TopicPartition, Long> offsets(Collection<TopicPartition> partitions, OffsetSpec which) {
    Map<TopicPartition, OffsetSpec> wanted =
        partitions.stream().collect(Collectors.toMap(partition -> partition, partition -> which));
    ListOffsetsOptions committed = new ListOffsetsOptions(IsolationLevel.READ_COMMITTED);
    return call(client -> client.listOffsets(wanted, committed).all()).entrySet().stream()
        .collect(Collectors.toMap(Map.Entry::getKey, found -> found.getValue().offset()));
  }

  // The client's default.api.timeout.ms bounds the wait.
  private <T> T call(Function<Admin, KafkaFuture<T>> request) {
    Admin client = client();
    try {
      return request.apply(client).get();
    } catch (ExecutionException e) {
      if (e.getCause() instanceof TimeoutException) {
        discard(client);
      }
      throw e.getCause() instanceof KafkaException cause ? cause : new KafkaException(e.getCause());
    } catch (IllegalStateException discardedByAnotherThread) {
      throw new KafkaException(discardedByAnotherThread);
    } catch (InterruptedException stopping) {
      Thread.currentThread().interrupt();
      throw new KafkaException(stopping);
    }
  }

  private synchronized Admin client() {
    admin = admin == null ? newClient.get() : admin;
    return admin;
  }

  // The next client resolves the broker's name again.
  private synchronized void discard(Admin client) {
    if (client.equals(admin)) {
      admin = null;
      client.close(Duration.ZERO);
    }
  }

  /** Kafka wraps some failures several times, and only the innermost message says why. */
  static String reasonOf(Throwable failure) {
    Throwable cause = failure;
    boolean ofLogin = false;
    for (int depth = 0; depth < MAX_CAUSES; depth++) {
      cause = requireNonNullElse(cause.getCause(), cause);
      ofLogin |= cause instanceof LoginException;
    }
    // A failed login has a whole stack trace in its message.
    return (ofLogin ? "cannot log in: " : "")
        + requireNonNullElse(cause.getMessage(), "")
            .lines()
            .findFirst()
            .orElse(cause.getClass().getSimpleName())
            .replaceFirst("^([\\w.]+Exception: )+", "");
  }
}
