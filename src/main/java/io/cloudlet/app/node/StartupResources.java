package io.cloudlet.node;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.access.ExpectedClaims;
import io.cloudlet.access.Tokens;
import io.cloudlet.cluster.SiteTls;
import io.cloudlet.cluster.Wiring;
import io.cloudlet.config.AdminToken;
import io.cloudlet.config.Refusal;
import io.cloudlet.config.Setting;
import io.cloudlet.config.Settings;
import io.cloudlet.config.Sources;
import io.cloudlet.config.Values;
import io.cloudlet.delivery.content.AccessLog;
import io.cloudlet.events.ChannelSettings;
import io.cloudlet.events.KafkaConfig;
import io.cloudlet.store.DataFolder;
import io.cloudlet.tls.OriginTrust;
import io.cloudlet.tls.ServerCertificate;
import java.io.IOException;
import java.net.InetAddress;
import java.nio.file.Path;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.Collectors;
import javax.net.ssl.TrustManager;
import org.jspecify.annotations.Nullable;

/**
 * What a node has secured before Quarkus starts. Whatever the operator can get wrong fails here, at
 * once and in one line.
 */
public record Launch(
    Settings settings,
    DataFolder folder,
    AdminToken token,
    @Nullable Wiring wiring,
    @Nullable ServerCertificate certificate,
    @Nullable TrustManager originTrust,
    @Nullable Tokens tokens,
    @Nullable Path accessLog,
    Map<String, Object> kafkaConfig) {
  /** Throws a {@link Refusal} that names the cause. */
  public static Launch prepare(Sources sources) {
    Settings settings = Settings.read(sources, Addresses::hostName);
    ServerCertificate certificate =
        opened(
            sources,
            Setting.TLS_CERT,
            file ->
                new ServerCertificate(
                    file, requireNonNullElse(sources.file(Setting.TLS_KEY), file)));
    TrustManager originTrust = opened(sources, Setting.ORIGIN_CA, OriginTrust::including);
    ExpectedClaims claims = ExpectedClaims.read(sources);
    Tokens tokens = opened(sources, Setting.TOKEN_KEYS, Tokens::new);
    if (tokens != null) {
      tokens.expect(claims);
    }
    Map<String, Object> kafkaConfig =
        requireNonNullElse(opened(sources, Setting.KAFKA_CONFIG, KafkaConfig::read), Map.of());
    DataFolder folder;
    try {
      folder = DataFolder.open(settings.dataDir());
    } catch (IOException e) {
      throw new Refusal(sources.get(Setting.DATA_DIR).source() + ": " + e.getMessage());
    }
    Ports.check(settings, sources);
    return new Launch(
        settings,
        folder,
        AdminToken.findOrGenerate(sources),
        wiringOf(settings),
        certificate,
        originTrust,
        tokens,
        opened(sources, Setting.ACCESS_LOG, Launch::writableLog),
        kafkaConfig);
  }

  /** Null if the setting names no file. */
  private static <T> @Nullable T opened(
      Sources sources, Setting setting, Function<Path, T> opener) {
    Path file = sources.file(setting);
    return file == null ? null : sources.get(setting).as(text -> opener.apply(file));
  }

  private static Path writableLog(Path file) {
    try {
      AccessLog.append(file, "");
      return file;
    } catch (IOException e) {
      throw new IllegalArgumentException("cannot write to " + e.getMessage(), e);
    }
  }

  private static @Nullable Wiring wiringOf(Settings settings) {
    Settings.Clustering clustering = settings.clustering();
    if (clustering == null) {
      return null;
    }
    InetAddress advertise =
        clustering.advertise() != null
            ? clustering.advertise()
            : Addresses.toAdvertise(settings.bind(), clustering.join());
    return new Wiring(
        settings.site(),
        settings.bind(),
        advertise,
        clustering.clusterPort(),
        clustering.peerPort(),
        clustering.join(),
        SiteTls.derive(clustering.secret(), settings.site()));
  }

  /** Empty without Kafka. */
  String brokers() {
    return settings.kafka().stream()
        .map(broker -> Values.authority(broker.getHostString(), broker.getPort()))
        .collect(Collectors.joining(","));
  }

  @Override
  public String toString() {
    return "Launch[secrets hidden]";
  }

  /** The properties through which the settings reach Quarkus. */
  public Map<String, String> quarkusProperties() {
    Map<String, String> properties =
        new TreeMap<>(ChannelSettings.of(brokers(), settings.site(), settings.node()));

    // This check answers with an empty 400; the API's own names the cause.
    properties.put("vertx.disableURIValidation", "true");
    return properties;
  }
}
