package io.cloudlet.vmstate;

import static java.util.Objects.requireNonNullElse;

import com.github.benmanes.caffeine.cache.Caffeine;
import io.cloudlet.core.http.ByteSpan;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.message.RateLimitedLog;
import io.cloudlet.vmstate.catalog.StateCatalog;
import io.cloudlet.vmstate.catalog.StateName;
import io.cloudlet.vmstate.catalog.StateRecord;
import io.cloudlet.vmstate.chunk.Extent;
import io.cloudlet.vmstate.chunk.MalformedDataException;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.OrderedTasks;
import io.cloudlet.vmstate.chunk.Pack;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.upload.VmContext;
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
public final class BootPrefetcher {
  private static final RateLimitedLog LOG = new RateLimitedLog(BootPrefetcher.class);
  private static final int BLOCK = 1 << 20;
  private static final int MAX_BLOCKS = 256;
  private static final int BLOCKS_OF_A_REQUEST = 8;
  private static final int MAX_STARTS = 256;
  private static final int FETCHES_AT_ONCE = 4;
  private static final Duration PAUSE_THAT_ENDS_A_START = Duration.ofMinutes(1);

  private static final class BootRecording {
    private final Set<Integer> blocks = new LinkedHashSet<>();
    private int published;

    synchronized void note(ByteSpan span) {
      LongStream.rangeClosed(span.from() / BLOCK, (span.to() - 1) / BLOCK)
          .limit(BLOCKS_OF_A_REQUEST)
          .takeWhile(block -> blocks.size() < MAX_BLOCKS)
          .forEach(block -> blocks.add((int) block));
    }

    synchronized List<Integer> news() {
      boolean grown = blocks.size() > published;
      published = blocks.size();
      return grown ? List.copyOf(blocks) : List.of();
    }
  }

  private final VmContext context;
  private final Semaphore warming = new Semaphore(2);
  private final Map<StateName, BootRecording> starts =
      Caffeine.newBuilder()
          .maximumSize(MAX_STARTS)
          .expireAfterAccess(PAUSE_THAT_ENDS_A_START)
          .<StateName, BootRecording>build()
          .asMap();
  // For the states of another site, whose records this one cannot change.
  private final Map<StateName, List<Integer>> learnedHere =
      Caffeine.newBuilder().maximumSize(MAX_STARTS).<StateName, List<Integer>>build().asMap();

  public BootPrefetcher(VmContext context) {
    this.context = context;
  }

  public void note(OpenState reading, ByteSpan span) {
    BootRecording fresh = new BootRecording();
    BootRecording earlier = starts.putIfAbsent(reading.state().name(), fresh);
    requireNonNullElse(earlier, fresh).note(span);
    List<Integer> known = knownOf(reading.state());
    if (earlier == null && !known.isEmpty() && warming.tryAcquire()) {
      context.workers().execute(() -> warm(reading, known));
    }
  }

  private List<Integer> knownOf(StateRecord state) {
    return learnedHere.getOrDefault(state.name(), state.firstReads().blocks());
  }

  private void warm(OpenState reading, List<Integer> blocks) {
    try (OrderedTasks<Pack> fetches = new OrderedTasks<>(context.workers())) {
      Manifest manifest = reading.manifest();
      Set<Sha256> begun = new HashSet<>();
      for (long block : blocks) {
        for (Extent extent : manifest.walk(block * BLOCK, reading.content().size()).take(BLOCK)) {
          Sha256 pack = extent.pack();
          if (pack != null && begun.add(pack) && !context.packs().isOnThisNode(pack)) {
            fetches.drainTo(FETCHES_AT_ONCE - 1, fetched -> {});
            fetches.add(() -> reading.packs().get(pack));
          }
        }
      }
    } catch (Problem | MalformedDataException e) {
      LOG.warn("Cannot fetch ahead for a VM's start", e);
    } finally {
      warming.release();
    }
  }

  /** Adds what was learned to the site's records. Blocks. */
  public void publish() {
    StateCatalog catalog = context.catalog().here();
    starts.forEach(
        (name, start) -> {
          List<Integer> blocks = start.news();
          StateRecord state = catalog.get(name);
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
            catalog.merge(
                List.of(
                    state.with(
                        new StateRecord.FirstReads(state.firstReads().learned() + 1, order))));
          }
        });
  }

  // A short look at a state must not wipe out what a whole start has taught.
  private static List<Integer> joined(List<Integer> latest, List<Integer> earlier) {
    return Stream.concat(latest.stream(), earlier.stream()).distinct().limit(MAX_BLOCKS).toList();
  }
}
