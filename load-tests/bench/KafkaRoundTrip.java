import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;

/** Times one record from a plain producer to a plain consumer, and prints the p50 and p99 in milliseconds. */
class KafkaRoundTrip {
  private static final int WARM_UP = 4000;
  private static final int MEASURED = 1000;

  public static void main(String[] arguments) throws Exception {
    Map<String, Object> settings = Map.of("bootstrap.servers", arguments[0], "linger.ms", 0);
    double[] millis = new double[MEASURED];
    try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer());
        var consumer = new KafkaConsumer<>(settings, new StringDeserializer(), new StringDeserializer())) {
      TopicPartition partition = new TopicPartition("bare", 0);
      consumer.assign(List.of(partition));
      consumer.seek(partition, producer.send(new ProducerRecord<>("bare", "first")).get().offset() + 1);
      for (int round = 0; round < WARM_UP + MEASURED; round++) {
        long start = System.nanoTime();
        var unused = producer.send(new ProducerRecord<>("bare", "next"));
        if (consumer.poll(Duration.ofSeconds(30)).count() != 1) {
          throw new IllegalStateException("the record did not come back");
        }
        millis[round % MEASURED] = (System.nanoTime() - start) / 1e6;
      }
    }
    Arrays.sort(millis);
    System.out.println(millis[MEASURED / 2] + " " + millis[MEASURED * 99 / 100] + " bare trip through the broker");
  }
}
