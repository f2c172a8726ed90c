package io.cloudlet.cluster.events;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import org.apache.kafka.clients.consumer.ConsumerInterceptor;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/**
 * Tells the {@link OffsetTracker} how far each poll has moved a consumer. The records alone do not
 * show that: a topic may end in a transaction's marker or in aborted records, which no channel
 * sees.
 */
public final class PositionInterceptor implements ConsumerInterceptor<Object, Object> {
  private static final String TRACKER_PROPERTY = "cloudlet.bookmarks";

  private @Nullable OffsetTracker offsetTracker;

  static void attach(Map<String, Object> consumer, OffsetTracker offsetTracker) {
    ClientProperties.addPlugin(consumer, "interceptor.classes", PositionInterceptor.class);
    consumer.put(TRACKER_PROPERTY, offsetTracker);
  }

  @Override
  public void configure(Map<String, ?> properties) {
    offsetTracker = (OffsetTracker) properties.get(TRACKER_PROPERTY);
  }

  @Override
  public ConsumerRecords<Object, Object> onConsume(ConsumerRecords<Object, Object> polled) {
    polled
        .nextOffsets()
        .forEach(
            (partition, position) -> {
              List<ConsumerRecord<Object, Object>> records = polled.records(partition);
              OptionalLong last = records.stream().mapToLong(ConsumerRecord::offset).max();
              requireNonNull(offsetTracker).polled(partition, last, position.offset());
            });
    return polled;
  }

  @Override
  public void onCommit(Map<TopicPartition, OffsetAndMetadata> offsets) {}

  @Override
  public void close() {}
}
