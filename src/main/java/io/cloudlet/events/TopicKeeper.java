package io.cloudlet.events;

import static java.util.Objects.requireNonNullElse;

import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ExecutionException;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.TopicExistsException;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Creates the topics that the broker lacks, or says which are needed, and looks where they end. */
public final class TopicKeeper {
  private static final Logger LOG = Logger.getLogger(TopicKeeper.class);
  private static final int SECONDS_FOR_A_CALL = 10;
  private static final String HOUR = Long.toString(Duration.ofHours(1).toMillis());
  private static final Map<String, String> SHORT_LIVED =
      Map.of("retention.ms", HOUR, "segment.ms", HOUR);

  private final Map<String, Object> settings;
  private final Map<String, Topic> missing = new TreeMap<>();
  private volatile String warning = "";
  private volatile @Nullable Long lag;
  private @Nullable Admin gauge;

  public TopicKeeper(String brokers, Map<String, Object> clientSettings, String site) {
    for (Topic topic : Topic.values()) {
      missing.put(topic.kafkaName(site), topic);
    }
    settings = new HashMap<>(clientSettings);
    settings.put("bootstrap.servers", brokers);
    settings.put("request.timeout.ms", SECONDS_FOR_A_CALL * 1000);
    settings.put("default.api.timeout.ms", SECONDS_FOR_A_CALL * 1000);
  }

  /** Blocks. Call this now and then, from one thread; it does nothing once all topics exist. */
  public void ensureTopics() {
    if (missing.isEmpty()) {
      return;
    }
    try (Admin admin = Admin.create(settings)) {
      missing.keySet().removeAll(admin.listTopics().names().get());
      String cause = "";
      for (var topic : new TreeMap<>(missing).entrySet()) {
        String name = topic.getKey();
        try {
          NewTopic wanted =
              new NewTopic(name, Optional.of(1), Optional.empty())
                  .configs(topic.getValue().staysInSite() ? SHORT_LIVED : Map.of());
          admin.createTopics(List.of(wanted)).all().get();
          missing.remove(name);
        } catch (ExecutionException e) {
          if (e.getCause() instanceof TopicExistsException) {
            missing.remove(name);
          } else {
            cause = reasonOf(e);
          }
        }
      }
      warn(
          missing.isEmpty()
              ? ""
              : "Create the Kafka topics "
                  + String.join(", ", missing.keySet())
                  + "; this node cannot: "
                  + cause);
    } catch (ExecutionException | KafkaException e) {
      warn("Cannot reach the Kafka broker: " + reasonOf(e));
    } catch (InterruptedException stopping) {
      Thread.currentThread().interrupt();
    }
  }

  /** A topic that is made anew has another id. Empty if the broker does not say. Blocks. */
  public Optional<String> idOf(String topic) {
    try (Admin admin = Admin.create(settings)) {
      return Optional.ofNullable(
              admin.describeTopics(List.of(topic)).allTopicNames().get().get(topic))
          .map(described -> described.topicId().toString());
    } catch (ExecutionException | KafkaException brokerIsAway) {
      return Optional.empty();
    } catch (InterruptedException stopping) {
      Thread.currentThread().interrupt();
      return Optional.empty();
    }
  }

  /** Also tells the bookmarks of each topic's id. Blocks. Call this from the same thread. */
  public void measureLag(Bookmarks bookmarks) {
    Set<TopicPartition> partitions = bookmarks.positions().keySet();
    try {
      if (!partitions.isEmpty()) {
        gauge = gauge == null ? Admin.create(settings) : gauge;
        gauge
            .describeTopics(partitions.stream().map(TopicPartition::topic).distinct().toList())
            .allTopicNames()
            .get()
            .forEach(
                (topic, described) -> bookmarks.noticeId(topic, described.topicId().toString()));
        var ends =
            gauge
                .listOffsets(
                    partitions.stream()
                        .collect(
                            Collectors.toMap(
                                partition -> partition, partition -> OffsetSpec.latest())))
                .all()
                .get();
        Map<TopicPartition, Long> next = bookmarks.positions();
        lag =
            ends.entrySet().stream()
                .mapToLong(
                    end ->
                        Math.max(0, end.getValue().offset() - next.getOrDefault(end.getKey(), 0L)))
                .sum();
      }
    } catch (ExecutionException | KafkaException brokerIsAway) {
      lag = null;
      // The next one looks the broker's name up anew.
      Optional.ofNullable(gauge).ifPresent(admin -> admin.close(Duration.ZERO));
      gauge = null;
    } catch (InterruptedException stopping) {
      Thread.currentThread().interrupt();
    }
  }

  /** The purges and provider's events that are yet to be applied; null while the broker is away. */
  public @Nullable Long lag() {
    return lag;
  }

  private static String reasonOf(Exception failure) {
    return String.valueOf(requireNonNullElse(failure.getCause(), failure).getMessage());
  }

  private void warn(String next) {
    if (!next.isEmpty() && !next.equals(warning)) {
      LOG.warn(next);
    }
    warning = next;
  }

  public Optional<String> warning() {
    return Optional.of(warning).filter(text -> !text.isEmpty());
  }
}
