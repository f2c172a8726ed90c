package io.cloudlet.app.cli.planning;

import static io.cloudlet.app.cli.planning.SiteFlags.upTo;
import static io.cloudlet.app.cli.planning.SiteFlags.whole;
import static java.util.Objects.requireNonNullElse;

import io.cloudlet.config.SettingParsers;
import io.cloudlet.config.SettingValue;
import io.cloudlet.config.UsageException;
import io.cloudlet.simulation.RadioLinks;
import io.cloudlet.simulation.Scenario.Radio;
import io.cloudlet.simulation.Topology;
import io.cloudlet.simulation.traces.ContactTrace;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The flags of devices that reach each other by radio. */
final class RadioFlags {
  private static final int MAX_HOPS = 1024;

  @Option(
      names = "--topology",
      paramLabel = "NAME",
      description = "full, line, ring, grid or scattered. Default: full.")
  @Nullable String topology;

  @Option(
      names = "--partitions",
      paramLabel = "COUNT",
      description = "Fixed groups that never meet. Default: 1.")
  @Nullable String partitions;

  @Option(
      names = "--contacts",
      paramLabel = "FILE",
      description =
          "Changing partitions, from lines 'SECOND PERSON PERSON'. The nodes are those who meet most; without --nodes, everyone.")
  @Nullable String contacts;

  @Option(
      names = "--contact-window",
      paramLabel = "SECONDS",
      description = "Contacts within this time count as simultaneous. Default: 600.")
  @Nullable String window;

  @Option(
      names = "--hop-limit",
      paramLabel = "HOPS",
      description = "How far a search goes. Default: 3.")
  String hopLimit = "3";

  @Option(
      names = "--hop-cost",
      paramLabel = "REBATES",
      description = "What each hop after the first adds to a transfer's price. Default: 0.")
  String hopCost = "0";

  @Option(
      names = "--relay-share",
      paramLabel = "SHARE",
      description = "The part of that price which goes to the relays. Default: 0.")
  String relayShare = "0";

  @Option(
      names = "--lifetime",
      paramLabel = "REQUESTS",
      description =
          "How long an object stays unchanged on average, in the site's requests. Default: for ever.")
  String lifetime = "0";

  /**
   * Builds the radio model. With {@code --contacts} and no {@code --nodes}, it also sets the number
   * of nodes in {@code site}.
   */
  Radio read(SiteFlags site, boolean nodesGiven, long seed) {
    if (window != null && contacts == null) {
      throw new UsageException("--contact-window: needs --contacts");
    }
    int hops = whole("--hop-limit", hopLimit, 0, MAX_HOPS);
    double cost = new SettingValue(hopCost, "--hop-cost").as(SettingParsers::amount);
    double share = upTo("--relay-share", relayShare, 1);
    int requests = whole("--lifetime", lifetime, 0, Integer.MAX_VALUE);
    return new Radio(
        contacts == null
            ? List.of(fixed(site.nodes(), seed))
            : changing(contacts, site, nodesGiven),
        hops,
        cost,
        share,
        requests);
  }

  private RadioLinks fixed(int nodes, long seed) {
    List<String> names =
        Stream.of(Topology.values()).map(kind -> kind.name().toLowerCase(Locale.ROOT)).toList();
    String name =
        new SettingValue(requireNonNullElse(topology, "full"), "--topology")
            .as(text -> SettingParsers.oneOf(text, names));
    int groups = whole("--partitions", requireNonNullElse(partitions, "1"), 1, nodes);
    return Topology.valueOf(name.toUpperCase(Locale.ROOT)).of(nodes, groups, seed);
  }

  private List<RadioLinks> changing(String file, SiteFlags site, boolean nodesGiven) {
    if (topology != null || partitions != null) {
      throw new UsageException(
          "--contacts: says who meets, so it cannot go with --topology or --partitions");
    }
    SettingValue given = new SettingValue(requireNonNullElse(window, "600"), "--contact-window");
    int seconds = given.as(text -> SiteFlags.wholeNumber(text, 1, Integer.MAX_VALUE));
    ContactTrace trace = site.read(file, (in, anyNodes) -> ContactTrace.read(in));
    if (!nodesGiven) {
      site.nodes = Integer.toString(Math.min(SiteFlags.MAX_NODES, trace.people()));
    }
    int nodes = site.nodes();
    return given.as(checked -> trace.epochs(nodes, seconds));
  }
}
