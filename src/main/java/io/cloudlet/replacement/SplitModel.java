package io.cloudlet.replacement;

/** The steady-state cost of a split cache, for equal nodes and objects. */
public final class SplitModel {
  private static final int LAMBDA_STEPS = 250;

  private final double[] cumulative;
  private final int nodes;
  private final double objectsPerNode;
  private final double downloadPrice;
  private final double rebatePrice;

  public SplitModel(
      double[] ratesHighestFirst,
      int nodes,
      double objectsPerNode,
      double downloadPrice,
      double rebatePrice) {
    cumulative = new double[ratesHighestFirst.length + 1];
    for (int i = 0; i < ratesHighestFirst.length; i++) {
      cumulative[i + 1] = cumulative[i] + ratesHighestFirst[i];
    }
    this.nodes = nodes;
    this.objectsPerNode = objectsPerNode;
    this.downloadPrice = downloadPrice;
    this.rebatePrice = rebatePrice;
  }

  /** The mean cost of a request when the share {@code lambda} of each node holds duplicates. */
  public double cost(double lambda) {
    double duplicated = lambda * objectsPerNode;
    double inSite = shareOfTop(duplicated + nodes * (objectsPerNode - duplicated));
    double unique = inSite - shareOfTop(duplicated);
    return unique * (nodes - 1) / nodes * rebatePrice + (1 - inSite) * downloadPrice;
  }

  public double bestLambda() {
    double best = 0;
    for (int step = 1; step <= LAMBDA_STEPS; step++) {
      double lambda = (double) step / LAMBDA_STEPS;
      if (cost(lambda) < cost(best)) {
        best = lambda;
      }
    }
    return best;
  }

  private double shareOfTop(double objects) {
    int known = cumulative.length - 1;
    return known == 0
        ? 0
        : cumulative[(int) Math.min(known, Math.round(objects))] / cumulative[known];
  }
}
