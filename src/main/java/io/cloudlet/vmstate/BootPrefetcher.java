package io.cloudlet.vmstate;

import static java.util.Objects.requireNonNullElse;

import com.github.benmanes.caffeine.cache.Caffeine;
import io.cloudlet.delivery.exchange.Complaints;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.freshness.Span;
import io.cloudlet.vmstate.chunk.Extent;
import io.cloudlet.vmstate.chunk.Hash;
import io.cloudlet.vmstate.chunk.Malformed;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.Pack;
import io.cloudlet.vmstate.chunk.Pipeline;
import io.cloudlet.vmstate.register.Register;
import io.cloudlet.vmstate.register.State;
import io.cloudlet.vmstate.register.StateName;
import io.cloudlet.vmstate.write.Depot;
import java.time.Duration;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Semaphore;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/**
 * Learns which ranges a hypervisor reads first, and at the next start fetches those before it asks.
 * A start is a run of range requests.
 */
public final class Starts {
  private static final Complaints COMPLAINTS = new Complaints(Starts.class);
  private static final int BLOCK = 1 << 20;
  private static final int MOST_BLOCKS = 256;
  private static final int BLOCKS_OF_A_REQUEST = 8;
  private static final int MOST_STARTS = 256;
  private static final int FETCHES_AT_ONCE = 4;
  private static final Duration PAUSE_THAT_ENDS_A_START = Duration.ofMinutes(1);

  private static final class Start {
    private final Set<Integer> blocks = new LinkedHashSet<>();
    private int published;

    synchronized void note(Span span) {
      LongStream.rangeClosed(span.from() / BLOCK, (span.to() - 1) / BLOCK)
          .limit(BLOCKS_OF_A_REQUEST)
          .takeWhile(block -> blocks.size() < MOST_BLOCKS)
          .forEach(block -> blocks.add((int) block));
    }

    synchronized List<Integer> news() {
      boolean grown = blocks.size() > published;
      published = blocks.size();
      return grown ? List.copyOf(blocks) : List.of();
    }
  }

  private final Depot depot;
  private final Semaphore warming = new Semaphore(2);
  private final Map<StateName, Start> starts =
      Caffeine.newBuilder()
          .maximumSize(MOST_STARTS)
          .expireAfterAccess(PAUSE_THAT_ENDS_A_START)
          .<StateName, Start>build()
          .asMap();
  // For the states of another site, whose records this one cannot change.
  private final Map<StateName, List<Integer>> learnedHere =
      Caffeine.newBuilder().maximumSize(MOST_STARTS).<StateName, List<Integer>>build().asMap();

  public Starts(Depot depot) {
    this.depot = depot;
  }

  public void note(Reading reading, Span span) {
    Start fresh = new Start();
    Start earlier = starts.putIfAbsent(reading.state().name(), fresh);
    requireNonNullElse(earlier, fresh).note(span);
    List<Integer> known = knownOf(reading.state());
    if (earlier == null && !known.isEmpty() && warming.tryAcquire()) {
      depot.workers().execute(() -> warm(reading, known));
    }
  }

  private List<Integer> knownOf(State state) {
    return learnedHere.getOrDefault(state.name(), state.firstReads().blocks());
  }

  private void warm(Reading reading, List<Integer> blocks) {
    try (Pipeline<Pack> fetches = new Pipeline<>(depot.workers())) {
      Manifest manifest = reading.manifest();
      Set<Hash> begun = new HashSet<>();
      for (long block : blocks) {
        for (Extent extent : manifest.walk(block * BLOCK, reading.content().size()).take(BLOCK)) {
          Hash pack = extent.pack();
          if (pack != null && begun.add(pack) && !depot.packs().isOnThisNode(pack)) {
            fetches.drainTo(FETCHES_AT_ONCE - 1, fetched -> {});
            fetches.add(() -> reading.packs().get(pack));
          }
        }
      }
    } catch (Problem | Malformed e) {
      COMPLAINTS.warn("Cannot fetch ahead for a VM's start", e);
    } finally {
      warming.release();
    }
  }

  /** Adds what was learned to the site's records. Blocks. */
  public void publish() {
    Register register = depot.register().here();
    starts.forEach(
        (name, start) -> {
          List<Integer> blocks = start.news();
          State state = register.get(name);
          if (blocks.isEmpty()) {
            return;
          }
          if (state == null || state.content() == null) {
            learnedHere.put(name, joined(blocks, learnedHere.getOrDefault(name, List.of())));
            return;
          }
          learnedHere.remove(name);
          List<Integer> order = joined(blocks, state.firstReads().blocks());
          if (!order.equals(state.firstReads().blocks())) {
            register.merge(
                List.of(state.with(new State.FirstReads(state.firstReads().learned() + 1, order))));
          }
        });
  }

  // A short look at a state must not wipe out what a whole start has taught.
  private static List<Integer> joined(List<Integer> latest, List<Integer> earlier) {
    return Stream.concat(latest.stream(), earlier.stream()).distinct().limit(MOST_BLOCKS).toList();
  }
}
