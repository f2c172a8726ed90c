package io.cloudlet.node;

import io.cloudlet.cluster.Member;
import io.cloudlet.config.Settings;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.discovery.Peers;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import org.jboss.logging.Logger;

/** How a node leaves its site: for a restart, or for good. */
public final class Departure {
  private static final Logger LOG = Logger.getLogger(Departure.class);

  /**
   * How far a retirement is.
   *
   * @param state none, running, done or failed
   */
  public record Retirement(String state, String detail) {}

  private final Node node;
  private final Peers peers;
  private final Chores thread = new Chores("retirement");
  private volatile Retirement retirement = new Retirement("none", "");

  Departure(Node node, Peers peers) {
    this.node = node;
    this.peers = peers;
  }

  /** Turns the node not ready, and returns when it may stop. */
  void drain() throws InterruptedException {
    Settings settings = node.settings();
    node.doors().announceLeaving();
    LOG.info("Stopping: no longer ready");
    long end = System.nanoTime() + settings.drainDelay().toNanos();
    BooleanSupplier inTime = () -> System.nanoTime() - end < 0;
    List<Member> heirs = inTime.getAsBoolean() ? heirs() : List.of();
    if (!heirs.isEmpty()) {
      node.spreading().balancer().bequeath(heirs, inTime);
    }
    TimeUnit.NANOSECONDS.sleep(end - System.nanoTime());
    node.doors().shut();
    Chores.awaitAtMost(
        settings.drainTimeout(), () -> node.openTransfers() == 0 && !node.doors().isSending());
    peers.stop();
  }

  private List<Member> heirs() {
    List<String> ready = node.signpost().cards().join().stream().map(Signpost.Card::name).toList();
    return node.peers().stream()
        .map(Peers.Link::member)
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
      node.doors().announceLeaving();
      retirement = new Retirement("running", "Handing over the VM states.");
      thread.execute(() -> handOverTo(heirs));
    }
    return retirement;
  }

  private void handOverTo(List<Member> heirs) {
    try {
      node.vmStates().evacuate(heirs);
      retirement = new Retirement("running", "Handing over the primaries.");
      node.spreading().balancer().bequeath(heirs, () -> true);
      node.economy().bookkeeper().save(Duration.ZERO);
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
