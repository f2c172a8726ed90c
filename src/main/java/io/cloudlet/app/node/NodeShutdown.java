package io.cloudlet.app.node;

import io.cloudlet.cluster.Member;
import io.cloudlet.config.Settings;
import io.cloudlet.discovery.Peers;
import io.cloudlet.proxy.message.Problem;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import org.jboss.logging.Logger;

/** How a node leaves its site: for a restart, or for good. */
public final class NodeShutdown {
  private static final Logger LOG = Logger.getLogger(NodeShutdown.class);

  /**
   * How far a retirement is.
   *
   * @param state none, running, done or failed
   */
  public record Retirement(String state, String detail) {}

  private final Node node;
  private final Peers peers;
  private final BackgroundExecutor thread = new BackgroundExecutor("retirement");
  private volatile Retirement retirement = new Retirement("none", "");

  NodeShutdown(Node node, Peers peers) {
    this.node = node;
    this.peers = peers;
  }

  /** Turns the node not ready, and returns when it may stop. */
  void drain() throws InterruptedException {
    Settings settings = node.settings();
    node.drainState().announceLeaving();
    LOG.info("Stopping: no longer ready");
    long end = System.nanoTime() + settings.drainDelay().toNanos();
    BooleanSupplier inTime = () -> System.nanoTime() - end < 0;
    List<Member> heirs = inTime.getAsBoolean() ? heirs() : List.of();
    if (!heirs.isEmpty()) {
      node.dissemination().balancer().handOverBeforeLeaving(heirs, inTime);
    }
    TimeUnit.NANOSECONDS.sleep(end - System.nanoTime());
    node.drainState().shut();
    BackgroundExecutor.awaitAtMost(
        settings.drainTimeout(), () -> node.openTransfers() == 0 && !node.drainState().isSending());
    peers.stop();
  }

  private List<Member> heirs() {
    List<String> ready =
        node.nodeListing().cards().join().stream().map(NodeListing.NodeInfo::name).toList();
    return node.peers().stream()
        .map(Peers.PeerLink::member)
        .filter(member -> ready.contains(member.name()))
        .toList();
  }

  /**
   * Starts to hand everything over, unless that is under way. A restart undoes it. Blocks for a
   * moment.
   */
  public synchronized Retirement retire() {
    if (!retirement.state().equals("running")) {
      List<Member> heirs = heirs();
      if (heirs.isEmpty()) {
        throw new Problem(409, "No other node is ready to take over.");
      }
      node.drainState().announceLeaving();
      retirement = new Retirement("running", "Handing over the VM states.");
      thread.execute(() -> handOverTo(heirs));
    }
    return retirement;
  }

  private void handOverTo(List<Member> heirs) {
    try {
      node.vmStates().evacuate(heirs);
      retirement = new Retirement("running", "Handing over the primaries.");
      node.dissemination().balancer().handOverBeforeLeaving(heirs, () -> true);
      node.incentives().accounting().save(Duration.ZERO);
      retirement =
          new Retirement(
              "done",
              "Node "
                  + node.settings().node()
                  + " has handed over to "
                  + heirs.stream().map(Member::name).sorted().collect(Collectors.joining(", "))
                  + ", and may be removed.");
    } catch (RuntimeException | InterruptedException failure) {
      retirement =
          new Retirement(
              "failed",
              Problem.of(failure).getMessage() + " Try again, or restart the node to keep it.");
    }
    LOG.info(retirement.detail());
  }

  public Retirement retirement() {
    return retirement;
  }
}
