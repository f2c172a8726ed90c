package io.cloudlet.simulation;

import java.util.Arrays;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/**
 * A seeded workload whose popularity follows Zipf's law.
 *
 * @param mixed the share of the objects that each node ranks in its own order
 * @param rateSkew node n's request rate is in proportion to (n + 1) to the power of minus this
 * @param sizeSpread the standard deviation of the sizes' logarithms, around 64 KiB
 */
public record ZipfWorkload(
    int requests,
    int objects,
    double exponent,
    double mixed,
    double rateSkew,
    double sizeSpread,
    long seed) {
  private static final double MEDIAN_SIZE = 64 * 1024;

  public Trace traceFor(int nodes) {
    Random random = new Random(seed);
    double[] ofRanks = cumulative(objects, exponent);
    double[] ofNodes = cumulative(nodes, rateSkew);
    long[] sizes =
        LongStream.generate(
                () -> Math.round(MEDIAN_SIZE * Math.exp(sizeSpread * random.nextGaussian())))
            .limit(objects)
            .toArray();
    Trace trace = new Trace(nodes);
    trace.requireRoomFor(requests, objects);
    int[][] rankings = Stream.generate(() -> ranking(random)).limit(nodes).toArray(int[][]::new);
    for (int request = 0; request < requests; request++) {
      int node = draw(ofNodes, random);
      int object = rankings[node][draw(ofRanks, random)];
      trace.add(node, object, sizes[object]);
    }
    return trace;
  }

  private int[] ranking(Random random) {
    int[] ranking = IntStream.range(0, objects).toArray();
    int[] moved = IntStream.range(0, objects).filter(rank -> random.nextDouble() < mixed).toArray();
    for (int i = 1; i < moved.length; i++) {
      int other = moved[random.nextInt(i + 1)];
      ranking[moved[i]] = ranking[other];
      ranking[other] = moved[i];
    }
    return ranking;
  }

  private static double[] cumulative(int count, double exponent) {
    double[] sums = new double[count];
    for (int i = 0; i < count; i++) {
      sums[i] = (i == 0 ? 0 : sums[i - 1]) + Math.pow(i + 1, -exponent);
    }
    return sums;
  }

  private static int draw(double[] cumulative, Random random) {
    int found =
        Arrays.binarySearch(cumulative, random.nextDouble() * cumulative[cumulative.length - 1]);
    return found < 0 ? -found - 1 : found;
  }
}
