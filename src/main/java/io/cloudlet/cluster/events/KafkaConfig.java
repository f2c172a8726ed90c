package io.cloudlet.cluster.events;

import io.cloudlet.config.UsageException;
import java.io.ByteArrayInputStream;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.CharacterCodingException;
import java.nio.file.Path;
import java.util.Locale;
import java.util.Map;
import java.util.Properties;
import java.util.TreeMap;
import org.apache.kafka.clients.ClientUtils;
import org.apache.kafka.clients.admin.AdminClientConfig;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.security.JaasContext;
import org.apache.kafka.common.utils.LogContext;
import org.apache.kafka.common.utils.Time;
import org.yaml.snakeyaml.reader.UnicodeReader;

/** Reads and validates the operator's properties file for the Kafka clients. */
public final class KafkaConfig {
  /** The property through which a client learns the path of the operator's file. */
  static final String OWN_PATH = "cloudlet.config.file";

  private static final int MAX_FILE_BYTES = 1024 * 1024;
  private static final String ALLOWED_TOKEN_URLS = "org.apache.kafka.sasl.oauthbearer.allowed.urls";

  private KafkaConfig() {}

  /**
   * Throws an {@link IllegalArgumentException} if the file, or a key store that it names, cannot be
   * used.
   */
  public static Map<String, Object> read(Path file) {
    Map<String, Object> settings = parse(file);
    try {
      new ClientProperties(settings, false).validate();
      validateSecurity(settings);
    } catch (KafkaException e) {
      Throwable cause =
          e.getCause() instanceof KafkaException || e.getCause() instanceof IllegalArgumentException
              ? e.getCause()
              : e;
      throw new IllegalArgumentException(cause.getMessage(), e);
    }
    // Kafka calls only listed token URLs, since some programs take properties from strangers. This
    // file is the operator's, and a list that they have set themselves stays as it is.
    if (settings.get("sasl.oauthbearer.token.endpoint.url") instanceof String url) {
      System.getProperties().putIfAbsent(ALLOWED_TOKEN_URLS, url);
    }
    settings.put(OWN_PATH, file.toAbsolutePath().toString());
    return settings;
  }

  // A login with OAuth or Kerberos calls a server, which may be down. It is left to the clients.
  private static void validateSecurity(Map<String, Object> settings) {
    Map<String, Object> checked = new TreeMap<>(settings);
    String protocol = String.valueOf(settings.get("security.protocol")).toUpperCase(Locale.ROOT);
    if (protocol.startsWith("SASL_")
        && ("OAUTHBEARER".equals(settings.get("sasl.mechanism"))
            || String.valueOf(settings.get("sasl.jaas.config")).contains("Krb5LoginModule"))) {
      JaasContext.loadClientContext(new AdminClientConfig(settings).values());
      checked.put("security.protocol", protocol.substring("SASL_".length()));
    }
    ClientUtils.createChannelBuilder(new AdminClientConfig(checked), Time.SYSTEM, new LogContext())
        .close();
  }

  static Map<String, Object> parse(Path file) {
    Properties properties = new Properties();
    try (InputStream in = new FileInputStream(file.toFile())) {
      byte[] bytes = in.readNBytes(MAX_FILE_BYTES + 1);
      if (bytes.length > MAX_FILE_BYTES) {
        throw new IllegalArgumentException("the file may have at most 1 MiB");
      }
      properties.load(new UnicodeReader(new ByteArrayInputStream(bytes)));
    } catch (CharacterCodingException e) {
      throw new IllegalArgumentException("save " + file + " as UTF-8", e);
    } catch (IOException e) {
      throw new IllegalArgumentException(
          "cannot read " + file + ": " + UsageException.reasonOf(e), e);
    }
    Map<String, Object> settings = new TreeMap<>();
    properties
        .stringPropertyNames()
        .forEach(name -> settings.put(name, properties.getProperty(name).strip()));
    return settings;
  }
}
