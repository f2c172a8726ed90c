package io.cloudlet.simulation;

import io.cloudlet.core.cost.Prices;
import io.cloudlet.replacement.SplitModel;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.DoubleConsumer;
import java.util.function.DoubleFunction;
import java.util.stream.IntStream;

/** Replays a scenario again and again, with one thing changed each time. */
public final class ParameterSweeps {
  private static final List<Double> LAMBDAS =
      IntStream.rangeClosed(0, 10).mapToObj(step -> step / 10.0).toList();
  private static final List<Double> REBATE_SHARES = List.of(0.1, 0.3, 0.5, 0.7, 0.9);
  private static final List<Double> CAPACITY_FACTORS = List.of(0.25, 0.5, 1.0, 2.0, 4.0);
  private static final List<Double> HOP_LIMITS = List.of(0.0, 1.0, 2.0, 3.0, 4.0);
  private static final int MAX_SELFISH_STEPS = 8;

  private final Simulator simulator;
  private final Scenario scenario;
  private final List<String> policies;
  private final DoubleConsumer progress;
  private final List<Double> selfishCounts;
  private int runsDone;

  public ParameterSweeps(
      Simulator simulator, Scenario scenario, List<String> policies, DoubleConsumer progress) {
    this.simulator = simulator;
    this.scenario = scenario;
    this.policies = policies;
    this.progress = progress;
    int stride = (scenario.nodes() + MAX_SELFISH_STEPS - 1) / MAX_SELFISH_STEPS;
    selfishCounts =
        IntStream.rangeClosed(0, scenario.nodes() / stride)
            .mapToObj(step -> (double) (step * stride))
            .toList();
  }

  public List<SvgPlot> plots() {
    List<SvgPlot> plots =
        new ArrayList<>(
            List.of(
                byLambda(),
                byPolicy(
                    "Cost against the rebate",
                    "The dearer a peer's copy, the more a duplicate is worth.",
                    "rebate",
                    REBATE_SHARES.stream()
                        .map(share -> share * scenario.prices().download())
                        .toList(),
                    scenario::withRebate),
                byPolicy(
                    "Cost against capacity",
                    "Each step doubles every node's space.",
                    "times the given capacity",
                    CAPACITY_FACTORS,
                    factor ->
                        scenario.withCapacity(
                            Math.max(1, Math.round(factor * scenario.capacity()))))));
    if (scenario.radio().isUsed()) {
      plots.add(
          byPolicy(
              "Cost against the hop limit",
              "How far a search goes before a device downloads by itself.",
              "hops",
              HOP_LIMITS,
              hops -> scenario.withRadio(scenario.radio().withHopLimit((int) hops))));
    }
    plots.addAll(bySelfishNodes());
    return plots;
  }

  private SimulationResult run(Simulator configured, Scenario changed, String policy) {
    int runs =
        LAMBDAS.size()
            + policies.size()
                * (REBATE_SHARES.size()
                    + CAPACITY_FACTORS.size()
                    + (scenario.radio().isUsed() ? HOP_LIMITS.size() : 0))
            + selfishCounts.size();
    int before = runsDone++;
    return configured.run(changed, policy, done -> progress.accept((before + done) / runs));
  }

  private String costLabel() {
    return scenario.prices().unit() == Prices.Unit.BYTE ? "cost per byte" : "cost per request";
  }

  private SvgPlot byLambda() {
    Scenario tagged = scenario.withTags().withSelfish(0);
    SplitModel model = closedForm(tagged);
    Map<String, List<Double>> curves = new LinkedHashMap<>();
    curves.put(
        "split, true tags",
        LAMBDAS.stream()
            .map(lambda -> run(simulator.withLambda(lambda), tagged, "split").cost())
            .toList());
    curves.put("closed form", LAMBDAS.stream().map(model::cost).toList());
    return new SvgPlot(
        "Cost against \u03bb",
        "\u03bb is the share of a split cache that may hold duplicates. The closed form takes demand to be steady and alike on all nodes, objects to be of one size, and every node to be in reach.",
        "\u03bb",
        costLabel(),
        LAMBDAS,
        curves);
  }

  static SplitModel closedForm(Scenario scenario) {
    double meanSize =
        IntStream.range(0, scenario.trace().objectCount())
            .mapToLong(scenario::spaceOf)
            .average()
            .orElse(1);
    return new SplitModel(
        new SimulatedDemand(scenario.withTags()).viewOf(0, scenario.capacity()).siteRates(),
        scenario.nodes(),
        scenario.capacity() / meanSize,
        scenario.prices().download(),
        scenario.prices().rebate());
  }

  private SvgPlot byPolicy(
      String title, String note, String xLabel, List<Double> xs, DoubleFunction<Scenario> change) {
    Map<String, List<Double>> curves = new LinkedHashMap<>();
    policies.forEach(
        policy ->
            curves.put(
                policy,
                xs.stream().map(x -> run(simulator, change.apply(x), policy).cost()).toList()));
    return new SvgPlot(title, note, xLabel, costLabel(), xs, curves);
  }

  private List<SvgPlot> bySelfishNodes() {
    String policy =
        policies.stream().filter(simulator::isCooperative).findFirst().orElse("benefit");
    List<Double> costs = new ArrayList<>();
    List<Double> selfish = new ArrayList<>();
    List<Double> honest = new ArrayList<>();
    for (double count : selfishCounts) {
      SimulationResult result = run(simulator, scenario.withSelfish((int) count), policy);
      costs.add(result.cost());
      selfish.add(result.earnedByEach(0, (int) count));
      honest.add(result.earnedByEach((int) count, scenario.nodes()));
    }
    return List.of(
        new SvgPlot(
            "Cost against selfish nodes",
            "A selfish node keeps the most popular objects, whatever the others hold.",
            "selfish nodes",
            costLabel(),
            selfishCounts,
            Map.of(policy, costs)),
        new SvgPlot(
            "What a node earns",
            "The mean rebate of one node of each kind, for each request or byte of the whole site.",
            "selfish nodes",
            "rebate",
            selfishCounts,
            new TreeMap<>(Map.of("selfish", selfish, "honest", honest))));
  }
}
