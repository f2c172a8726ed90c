package io.cloudlet.events;

import java.io.ByteArrayInputStream;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.CharacterCodingException;
import java.nio.file.Path;
import java.util.Map;
import java.util.Properties;
import java.util.TreeMap;
import org.apache.kafka.clients.ClientUtils;
import org.apache.kafka.clients.admin.AdminClientConfig;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.utils.LogContext;
import org.apache.kafka.common.utils.Time;
import org.yaml.snakeyaml.reader.UnicodeReader;

/** The operator's settings for the Kafka clients. */
public final class KafkaConfig {
  public static final String NAME = "cloudlet-kafka";

  private static final int LARGEST_FILE = 1024 * 1024;

  private KafkaConfig() {}

  /**
   * Throws an {@link IllegalArgumentException} if the file, or a key store that it names, cannot be
   * used.
   */
  public static Map<String, Object> read(Path file) {
    Properties properties = new Properties();
    try (InputStream in = new FileInputStream(file.toFile())) {
      byte[] bytes = in.readNBytes(LARGEST_FILE + 1);
      if (bytes.length > LARGEST_FILE) {
        throw new IllegalArgumentException("the file may have at most 1 MiB");
      }
      properties.load(new UnicodeReader(new ByteArrayInputStream(bytes)));
    } catch (CharacterCodingException e) {
      throw new IllegalArgumentException("save " + file + " as UTF-8", e);
    } catch (IOException e) {
      throw new IllegalArgumentException("cannot read " + e.getMessage(), e);
    }
    Map<String, Object> settings = new TreeMap<>();
    properties
        .stringPropertyNames()
        .forEach(name -> settings.put(name, properties.getProperty(name).strip()));
    try {
      ClientUtils.createChannelBuilder(
              new AdminClientConfig(settings), Time.SYSTEM, new LogContext())
          .close();
    } catch (KafkaException e) {
      Throwable cause =
          e.getCause() instanceof KafkaException || e.getCause() instanceof IllegalArgumentException
              ? e.getCause()
              : e;
      throw new IllegalArgumentException(cause.getMessage(), e);
    }
    return settings;
  }
}
