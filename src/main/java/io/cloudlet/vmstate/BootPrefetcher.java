package io.cloudlet.vmstate;

import static java.util.Objects.requireNonNullElse;

import com.github.benmanes.caffeine.cache.Caffeine;
import io.cloudlet.core.http.ByteSpan;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.message.RateLimitedLog;
import io.cloudlet.vmstate.VmStateService.OpenState;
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
 * Learns which blocks of a state a hypervisor reads first, and prefetches their packs at the next
 * boot. A boot is a run of range requests with no pause longer than a minute. It is thread-safe.
 */
public final class BootPrefetcher {
  private static final RateLimitedLog LOG = new RateLimitedLog(BootPrefetcher.class);
  private static final int BLOCK = 1 << 20;
  private static final int MAX_BLOCKS = 256;
  private static final int MAX_BLOCKS_PER_REQUEST = 8;
  private static final int MAX_BOOTS = 256;
  private static final int FETCHES_AT_ONCE = 4;
  private static final Duration PAUSE_THAT_ENDS_A_BOOT = Duration.ofMinutes(1);

  private static final class BootRecording {
    private final Set<Integer> blocks = new LinkedHashSet<>();
    private int published;

    synchronized void note(ByteSpan span) {
      LongStream.rangeClosed(span.from() / BLOCK, (span.to() - 1) / BLOCK)
          .limit(MAX_BLOCKS_PER_REQUEST)
          .takeWhile(block -> blocks.size() < MAX_BLOCKS)
          .forEach(block -> blocks.add((int) block));
    }

    synchronized List<Integer> blocksIfGrown() {
      boolean grown = blocks.size() > published;
      published = blocks.size();
      return grown ? List.copyOf(blocks) : List.of();
    }
  }

  private final VmContext context;
  private final Semaphore prefetchPermits = new Semaphore(2);
  private final Map<StateName, BootRecording> boots =
      Caffeine.newBuilder()
          .maximumSize(MAX_BOOTS)
          .expireAfterAccess(PAUSE_THAT_ENDS_A_BOOT)
          .<StateName, BootRecording>build()
          .asMap();
  // The first reads of other sites' states, whose records this site cannot change.
  private final Map<StateName, List<Integer>> learnedHere =
      Caffeine.newBuilder().maximumSize(MAX_BOOTS).<StateName, List<Integer>>build().asMap();

  public BootPrefetcher(VmContext context) {
    this.context = context;
  }

  /** Records a range read, and starts to prefetch if it is the first of a boot. */
  public void recordRead(OpenState opened, ByteSpan span) {
    BootRecording fresh = new BootRecording();
    BootRecording earlier = boots.putIfAbsent(opened.state().name(), fresh);
    requireNonNullElse(earlier, fresh).note(span);
    List<Integer> known = knownOf(opened.state());
    if (earlier == null && !known.isEmpty() && prefetchPermits.tryAcquire()) {
      context.workers().execute(() -> prefetch(opened, known));
    }
  }

  private List<Integer> knownOf(StateRecord state) {
    return learnedHere.getOrDefault(state.name(), state.firstReads().blocks());
  }

  private void prefetch(OpenState opened, List<Integer> blocks) {
    try (OrderedTasks<Pack> fetches = new OrderedTasks<>(context.workers())) {
      Manifest manifest = opened.manifest();
      Set<Sha256> begun = new HashSet<>();
      for (long block : blocks) {
        for (Extent extent : manifest.walk(block * BLOCK, opened.content().size()).take(BLOCK)) {
          Sha256 pack = extent.pack();
          if (pack != null && begun.add(pack) && !context.packs().isOnThisNode(pack)) {
            fetches.drainTo(FETCHES_AT_ONCE - 1, fetched -> {});
            fetches.add(() -> opened.packs().get(pack));
          }
        }
      }
      fetches.drainTo(0, fetched -> {});
    } catch (Problem | MalformedDataException e) {
      LOG.warn("Cannot fetch ahead for a VM's start", e);
    } finally {
      prefetchPermits.release();
    }
  }

  /** Adds the blocks recorded so far to the states' catalog records. It blocks. */
  public void publish() {
    StateCatalog catalog = context.catalog().local();
    boots.forEach(
        (name, boot) -> {
          List<Integer> blocks = boot.blocksIfGrown();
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

  // The earlier blocks are kept, so that a brief read does not erase what a whole boot recorded.
  private static List<Integer> joined(List<Integer> latest, List<Integer> earlier) {
    return Stream.concat(latest.stream(), earlier.stream()).distinct().limit(MAX_BLOCKS).toList();
  }
}
