package io.cloudlet.simulation;

import io.cloudlet.core.cost.Prices;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/**
 * The yardstick for steady demand. It knows every counted request, and before the first of them
 * adds the copy of highest benefit until the caches are full. It pays nothing for that, and never
 * adapts.
 */
final class GreedySite implements SimulatedSite {
  private record CopyGain(int node, int object, boolean first, double benefit) {}

  private final Scenario scenario;
  private final int[][] requests;
  private final int[] firstHolder;
  private final List<BitSet> held;

  GreedySite(Scenario scenario) {
    this.scenario = scenario;
    Trace trace = scenario.trace();
    requests = new int[trace.objectCount()][trace.nodes()];
    for (int request = scenario.firstCounted(); request < trace.length(); request++) {
      requests[trace.objectAt(request)][trace.nodeAt(request)]++;
    }
    firstHolder = new int[trace.objectCount()];
    Arrays.fill(firstHolder, ORIGIN);
    held = Stream.generate(BitSet::new).limit(trace.nodes()).toList();
    place();
  }

  // An object's best offer can only get worse, so it is worked out again only when it comes up.
  private void place() {
    long[] room = LongStream.generate(scenario::capacity).limit(scenario.nodes()).toArray();
    Queue<CopyGain> offers =
        new PriorityQueue<>(
            Comparator.comparingDouble(CopyGain::benefit)
                .reversed()
                .thenComparingInt(CopyGain::object));
    IntStream.range(0, requests.length)
        .forEach(object -> bestOffer(object, room).ifPresent(offers::add));
    while (!offers.isEmpty()) {
      CopyGain offer = offers.remove();
      if (room[offer.node()] >= scenario.spaceOf(offer.object())) {
        room[offer.node()] -= scenario.spaceOf(offer.object());
        held.get(offer.node()).set(offer.object());
        if (offer.first()) {
          firstHolder[offer.object()] = offer.node();
        }
      }
      bestOffer(offer.object(), room).ifPresent(offers::add);
    }
  }

  private Optional<CopyGain> bestOffer(int object, long[] room) {
    Prices prices = scenario.prices();
    boolean first = firstHolder[object] == ORIGIN;
    double forTheSite =
        first ? (prices.download() - prices.rebate()) * Arrays.stream(requests[object]).sum() : 0;
    return IntStream.range(0, room.length)
        .filter(node -> room[node] >= scenario.spaceOf(object) && !held.get(node).get(object))
        .mapToObj(
            node ->
                new CopyGain(
                    node, object, first, forTheSite + prices.rebate() * requests[object][node]))
        .filter(offer -> offer.benefit() > 0)
        .max(Comparator.comparingDouble(CopyGain::benefit));
  }

  @Override
  public void serve(int request, int node, int object, TransferCounts accounts) {
    accounts.served(node, held.get(node).get(object) ? node : firstHolder[object], object);
  }
}
