package io.cloudlet.cluster.events;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.security.KeyStore;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import javax.net.ssl.SSLEngine;
import org.apache.kafka.clients.admin.AdminClientConfig;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.security.auth.SslEngineFactory;
import org.apache.kafka.common.security.ssl.DefaultSslEngineFactory;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Kafka's own TLS, except that each new connection uses the current key store, trust store and
 * {@code ssl.*} lines of the operator's file. Kafka by itself reads them once for each client.
 */
public final class ReloadingSslEngineFactory implements SslEngineFactory {
  private static final Logger LOG = Logger.getLogger(ReloadingSslEngineFactory.class);

  private Map<String, ?> properties = Map.of();
  private List<String> fileVersions = List.of();
  private @Nullable SslEngineFactory loaded;

  @Override
  public synchronized void configure(Map<String, ?> given) {
    properties = given;
    try {
      // A client may be made long after the operator's file was first read.
      reload();
    } catch (KafkaException | IllegalArgumentException fileIsUnusable) {
      load(given);
    }
  }

  private void reload() {
    fileVersions = fileVersions();
    Map<String, Object> next = new HashMap<>(properties);
    if (properties.get(KafkaConfig.OWN_PATH) instanceof String file) {
      next.keySet().removeIf(name -> name.startsWith("ssl."));
      AdminClientConfig.configDef()
          .parse(KafkaConfig.parse(Path.of(file)))
          .forEach(
              (name, value) -> {
                if (name.startsWith("ssl.")) {
                  next.put(name, value);
                }
              });
    }
    load(next);
  }

  private void load(Map<String, ?> next) {
    SslEngineFactory factory = new DefaultSslEngineFactory();
    factory.configure(next);
    loaded = factory;
    properties = next;
  }

  private List<String> fileVersions() {
    return Stream.of(KafkaConfig.OWN_PATH, "ssl.keystore.location", "ssl.truststore.location")
        .<Object>map(properties::get)
        .filter(Objects::nonNull)
        .map(file -> versionOf(Path.of(file.toString())))
        .toList();
  }

  private static String versionOf(Path file) {
    try {
      BasicFileAttributes attributes = Files.readAttributes(file, BasicFileAttributes.class);
      return attributes.fileKey() + " " + attributes.lastModifiedTime() + " " + attributes.size();
    } catch (IOException e) {
      return "unreadable";
    }
  }

  private synchronized SslEngineFactory current() {
    if (!fileVersions().equals(fileVersions)) {
      try {
        reload();
      } catch (KafkaException | IllegalArgumentException e) {
        LOG.warnf("The former certificates for Kafka stay in use: %s", e.getMessage());
      }
    }
    return requireNonNull(loaded);
  }

  @Override
  public SSLEngine createClientSslEngine(String host, int port, String endpointIdentification) {
    return current().createClientSslEngine(host, port, endpointIdentification);
  }

  @Override
  public SSLEngine createServerSslEngine(String host, int port) {
    return current().createServerSslEngine(host, port);
  }

  // Only a broker reconfigures a factory.
  @Override
  public boolean shouldBeRebuilt(Map<String, Object> next) {
    return false;
  }

  @Override
  public Set<String> reconfigurableConfigs() {
    return Set.of();
  }

  @Override
  public KeyStore keystore() {
    return current().keystore();
  }

  @Override
  public KeyStore truststore() {
    return current().truststore();
  }

  @Override
  public void close() {}
}
