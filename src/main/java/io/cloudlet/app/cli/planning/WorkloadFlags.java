package io.cloudlet.app.cli.planning;

import static io.cloudlet.app.cli.planning.SiteFlags.upTo;
import static io.cloudlet.app.cli.planning.SiteFlags.whole;

import io.cloudlet.config.SettingValue;
import io.cloudlet.simulation.Trace;
import io.cloudlet.simulation.ZipfWorkload;
import picocli.CommandLine.Option;

/** The flags of a synthetic Zipf workload, which is used when no trace is given. */
final class WorkloadFlags {
  @Option(names = "--requests", paramLabel = "COUNT", description = "Default: ${DEFAULT-VALUE}.")
  String requests = "800000";

  @Option(names = "--objects", paramLabel = "COUNT", description = "Default: ${DEFAULT-VALUE}.")
  String objects = "20000";

  @Option(
      names = "--zipf",
      paramLabel = "EXPONENT",
      description = "How much the popular objects stand out. Default: ${DEFAULT-VALUE}.")
  String exponent = "0.8";

  @Option(
      names = "--mixed",
      paramLabel = "SHARE",
      description =
          "The share of the objects that each node ranks in its own order. Default: ${DEFAULT-VALUE}.")
  String mixed = "0";

  @Option(
      names = "--rate-skew",
      paramLabel = "EXPONENT",
      description =
          "How much busier the first nodes are, as a Zipf exponent. Default: ${DEFAULT-VALUE}.")
  String rateSkew = "0";

  @Option(
      names = "--size-spread",
      paramLabel = "SIGMA",
      description =
          "Sizes are log-normal around 64 KiB, with this spread. Default: ${DEFAULT-VALUE}.")
  String sizeSpread = "0";

  @Option(names = "--seed", paramLabel = "NUMBER", description = "Default: ${DEFAULT-VALUE}.")
  String seed = "1";

  Trace traceFor(int nodes) {
    ZipfWorkload workload =
        new ZipfWorkload(
            whole("--requests", requests, 1, 1 << 30),
            whole("--objects", objects, 1, 10_000_000),
            upTo("--zipf", exponent, 5),
            upTo("--mixed", mixed, 1),
            upTo("--rate-skew", rateSkew, 5),
            upTo("--size-spread", sizeSpread, 3),
            seed());
    return new SettingValue(requests, "--requests").as(checked -> workload.traceFor(nodes));
  }

  int seed() {
    return whole("--seed", seed, 0, Integer.MAX_VALUE);
  }
}
