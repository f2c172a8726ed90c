package io.cloudlet.config;

import static java.util.Objects.requireNonNull;

import io.cloudlet.pricing.Prices;
import io.cloudlet.replacement.Policies;
import io.cloudlet.replacement.PolicyProvider;
import io.cloudlet.replacement.ReplacementPolicy;
import io.cloudlet.replacement.SiteView;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.OptionalInt;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** A node's checked settings. {@link Setting} describes each. */
public record Settings(
    List<RouteSettings> routes,
    String node,
    String site,
    Path dataDir,
    InetAddress bind,
    int port,
    OptionalInt tlsPort,
    int apiPort,
    @Nullable Clustering clustering,
    boolean discoversByQuery,
    List<InetSocketAddress> kafka,
    boolean keepsSiteEventsInCluster,
    Duration purgeRetention,
    long memoryBytes,
    long diskBytes,
    String policyName,
    Map<String, String> policyOptions,
    Function<SiteView, ReplacementPolicy> policy,
    Prices prices,
    Map<String, Double> linkCosts,
    boolean ignoreClientCacheControl,
    long backhaulRate,
    long maxUpload,
    OptionalInt maxConnections,
    Duration clientTimeout,
    Duration originTimeout,
    Duration peerTimeout,
    Duration collapseWait,
    boolean servesUnconfirmed,
    VmSettings vm,
    ClientSettings clients,
    Duration receiptPeriod,
    Duration drainDelay,
    Duration drainTimeout) {
  private static final long SMALLEST_DISK = 128 * 1024;

  /** What a node needs only when it has the cluster secret. */
  public record Clustering(
      String secret,
      @Nullable InetAddress advertise,
      int peerPort,
      int clusterPort,
      List<InetSocketAddress> join) {
    @Override
    public String toString() {
      return "Clustering[secret hidden]";
    }
  }

  /** Throws a {@link Refusal} that names the first wrong setting. */
  public static Settings read(Sources sources, Supplier<String> hostName) {
    List<RouteSettings> routes = RouteSettings.read(sources);
    int port = sources.get(Setting.PORT).as(Values::port);
    Given node = sources.get(Setting.NODE);
    Map<String, PolicyProvider> policies =
        sources
            .get(Setting.PLUGINS)
            .as(text -> Policies.available(Values.items(text).map(sources::path).toList()));
    PolicyProvider policy =
        requireNonNull(
            policies.get(
                sources.get(Setting.POLICY).as(text -> Values.oneOf(text, policies.keySet()))));
    Given given = sources.get(Setting.POLICY_OPTIONS);
    Map<String, String> options = given.as(text -> Values.pairs(text, value -> value));
    return new Settings(
        routes,
        node.text().isEmpty() ? defaultName(hostName.get(), port) : node.as(Values::name),
        sources.get(Setting.SITE).as(Values::name),
        sources.dataDir(),
        sources.get(Setting.BIND).as(Values::address),
        port,
        tlsPort(sources, port),
        sources.get(Setting.API_PORT).as(Values::port),
        clustering(sources),
        sources
            .get(Setting.DISCOVERY)
            .as(text -> Values.oneOf(text, List.of("directory", "query")))
            .equals("query"),
        sources.get(Setting.KAFKA).as(Values::endpoints),
        sources
            .get(Setting.SITE_EVENTS)
            .as(text -> Values.oneOf(text, List.of("kafka", "cluster")))
            .equals("cluster"),
        sources.get(Setting.PURGE_RETENTION).as(Values::lifetime),
        sources.get(Setting.MEMORY).as(Values::size),
        sources.get(Setting.DISK).as(Settings::diskSize),
        policy.name(),
        options,
        given.as(text -> configure(policy, options)),
        prices(sources::get),
        sources.get(Setting.LINK_COSTS).as(text -> Values.pairs(text, Values::amount)),
        sources
            .get(Setting.CLIENT_CACHE_CONTROL)
            .as(text -> Values.oneOf(text, List.of("honour", "ignore")))
            .equals("ignore"),
        sources.get(Setting.BACKHAUL_RATE).as(Values::rate),
        sources.get(Setting.MAX_UPLOAD).as(Values::size),
        sources
            .get(Setting.MAX_CONNECTIONS)
            .as(text -> text.isEmpty() ? OptionalInt.empty() : OptionalInt.of(Values.count(text))),
        sources.get(Setting.CLIENT_TIMEOUT).as(Values::time),
        sources.get(Setting.ORIGIN_TIMEOUT).as(Values::time),
        sources.get(Setting.PEER_TIMEOUT).as(Values::time),
        sources.get(Setting.COLLAPSE_WAIT).as(Values::time),
        sources
            .get(Setting.UNCONFIRMED_COPIES)
            .as(text -> Values.oneOf(text, List.of("serve", "refuse")))
            .equals("serve"),
        VmSettings.read(sources),
        ClientSettings.read(sources),
        sources.get(Setting.RECEIPT_PERIOD).as(Values::time),
        sources.get(Setting.DRAIN_DELAY).as(Values::lifetime),
        sources.get(Setting.DRAIN_TIMEOUT).as(Values::lifetime));
  }

  /** Whether the first content port is without TLS. */
  public boolean hasPlainPort() {
    return tlsPort.orElse(0) != port;
  }

  private static OptionalInt tlsPort(Sources sources, int port) {
    Given own = sources.get(Setting.TLS_PORT);
    if (sources.file(Setting.TLS_CERT) != null) {
      return OptionalInt.of(own.text().isEmpty() ? port : own.as(Values::port));
    }
    for (Given given : List.of(own, sources.get(Setting.TLS_KEY))) {
      if (!given.text().isEmpty()) {
        throw given.refusal("needs a certificate in " + Setting.TLS_CERT.flag());
      }
    }
    return OptionalInt.empty();
  }

  private static String defaultName(String hostName, int port) {
    Matcher label = Pattern.compile("[A-Za-z0-9][A-Za-z0-9_-]{0,56}").matcher(hostName);
    return (label.lookingAt() ? label.group() : "node") + "-" + port;
  }

  private static long diskSize(String text) {
    long bytes = Values.size(text);
    if (bytes < SMALLEST_DISK) {
      throw Values.expected("at least 128KiB", text);
    }
    return bytes;
  }

  private static @Nullable Clustering clustering(Sources sources) {
    Given join = sources.get(Setting.JOIN);
    List<InetSocketAddress> seeds = join.as(Values::endpoints);
    Given advertise = sources.get(Setting.ADVERTISE);
    InetAddress advertised = advertise.text().isEmpty() ? null : advertise.as(Values::address);
    if (advertised != null && advertised.isAnyLocalAddress()) {
      throw advertise.refusal(
          "peers cannot connect to " + advertise.text() + "; give one address of this machine");
    }
    int peerPort = sources.get(Setting.PEER_PORT).as(Values::port);
    int clusterPort = sources.get(Setting.CLUSTER_PORT).as(Values::port);
    String secret = sources.variable(Sources.CLUSTER_SECRET_VARIABLE);
    if (secret == null && !seeds.isEmpty()) {
      throw join.refusal("needs the site's secret in " + Sources.CLUSTER_SECRET_VARIABLE);
    }
    return secret == null ? null : new Clustering(secret, advertised, peerPort, clusterPort, seeds);
  }

  private static Function<SiteView, ReplacementPolicy> configure(
      PolicyProvider policy, Map<String, String> options) {
    for (String option : options.keySet()) {
      if (!policy.optionNames().contains(option)) {
        throw new IllegalArgumentException(
            "the policy " + policy.name() + " has no option '" + option + "'");
      }
    }
    return policy.configure(options);
  }

  static Prices prices(Function<Setting, Given> given) {
    String unit =
        given.apply(Setting.PRICE_UNIT).as(text -> Values.oneOf(text, List.of("byte", "object")));
    return prices(
        given.apply(Setting.DOWNLOAD_PRICE),
        given.apply(Setting.REBATE_PRICE),
        Prices.Unit.valueOf(unit.toUpperCase(Locale.ROOT)));
  }

  /** Throws a {@link Refusal} unless both are numbers, and a peer is the cheaper. */
  public static Prices prices(Given download, Given rebate, Prices.Unit unit) {
    Prices prices = new Prices(download.as(Values::amount), rebate.as(Values::amount), unit);
    if (prices.rebate() >= prices.download()) {
      throw rebate.refusal(
          rebate.text() + " must be less than " + download.source() + " (" + download.text() + ")");
    }
    return prices;
  }
}
