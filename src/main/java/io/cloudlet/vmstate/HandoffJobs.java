package io.cloudlet.vmstate;

import static java.util.Objects.requireNonNull;

import io.cloudlet.cluster.Member;
import io.cloudlet.delivery.exchange.Complaints;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.durable.StateFile;
import io.cloudlet.vmstate.register.StateName;
import io.cloudlet.vmstate.site.Activity;
import io.cloudlet.vmstate.write.Busy;
import io.cloudlet.vmstate.write.Depot;
import io.cloudlet.vmstate.write.Uploads;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import java.util.stream.Stream;

/**
 * This node's handoffs. Of those that an event asks for, the best ranked node goes first, and the
 * others then find nothing to do.
 */
public final class Handoffs {
  private static final Complaints COMPLAINTS = new Complaints(Handoffs.class);
  private static final int MOST_OPEN = 256;
  private static final int MOST_REMEMBERED = 1024;
  private static final int AT_ONCE = 2;

  // A file with a part missing fails here, and is set aside like any other that cannot be read.
  record Saved(List<Handover.Order> orders) {
    Saved {
      for (Handover.Order order : orders) {
        Stream.of(order.id(), order.name(), order.from()).forEach(Objects::requireNonNull);
      }
    }
  }

  private final StateFile<Saved> file;
  private final Depot depot;
  private final Uploads uploads;
  private final OtherSites sites;
  private final Semaphore running = new Semaphore(AT_ONCE);
  private final Map<String, Handover> byId = new LinkedHashMap<>();
  private final Map<String, Activity.Claim> claims = new ConcurrentHashMap<>();
  private final Set<String> seenOnce = ConcurrentHashMap.newKeySet();

  public Handoffs(Path folder, Depot depot, Uploads uploads, OtherSites sites) {
    file = new StateFile<>(folder.resolve("handoffs.json"), Saved.class);
    this.depot = depot;
    this.uploads = uploads;
    this.sites = sites;
    file.read()
        .ifPresent(
            saved ->
                saved.orders().stream()
                    .filter(order -> sites.names().contains(order.from()))
                    .forEach(this::list));
  }

  /** Blocks. A repeat of an open handoff is that handoff. */
  public Handover add(Handover.Order order) {
    if (!sites.names().contains(order.from())) {
      throw new Problem(
          400,
          "from must be one of the sites in --vm-sites"
              + (sites.names().isEmpty()
                  ? ", and this node has none."
                  : ": " + String.join(", ", sites.names()) + "."));
    }
    Handover added;
    synchronized (this) {
      Optional<Handover> same =
          byId.values().stream()
              .filter(
                  other ->
                      other.order().id().equals(order.id())
                          || (other.isQueued()
                              && other.order().name().equals(order.name())
                              && other.order().from().equals(order.from())
                              && other.order().force() == order.force()))
              .findFirst();
      if (same.isPresent()) {
        return same.get();
      }
      if (open().size() >= MOST_OPEN) {
        throw new Busy("This node has " + MOST_OPEN + " handoffs to do already.");
      }
      added = list(order);
      if (!save()) {
        byId.remove(order.id());
        requireNonNull(claims.remove(order.id())).close();
        throw new Problem(
            507, "The node cannot write its list of handoffs; its log has the cause.");
      }
    }
    if (!order.announced()) {
      start(added);
    }
    return added;
  }

  private synchronized Handover list(Handover.Order order) {
    Handover handover = new Handover(order, sites);
    byId.put(order.id(), handover);
    claims.put(order.id(), depot.activity().announce(order.id()));
    if (byId.size() > MOST_REMEMBERED) {
      byId.values().stream()
          .filter(old -> !old.isOpen())
          .findFirst()
          .ifPresent(old -> byId.remove(old.order().id()));
    }
    return handover;
  }

  private synchronized List<Handover> open() {
    return byId.values().stream().filter(Handover::isOpen).toList();
  }

  private synchronized boolean save() {
    try {
      file.write(new Saved(open().stream().map(Handover::order).toList()));
      return true;
    } catch (UncheckedIOException e) {
      COMPLAINTS.warn("Cannot save the handoffs", e);
      return false;
    }
  }

  public synchronized Optional<Handover> find(String id) {
    return Optional.ofNullable(byId.get(id));
  }

  /** The site from which a state is on its way to this node. */
  Optional<String> sourceOf(StateName name) {
    return open().stream()
        .map(Handover::order)
        .filter(order -> order.name().equals(name))
        .map(Handover.Order::from)
        .findFirst();
  }

  /** Starts what is due. Blocks. */
  public void tick() {
    List<Handover> queued = open().stream().filter(Handover::isQueued).toList();
    Map<Member, Activity.Report> reports = queued.isEmpty() ? Map.of() : depot.activity().reports();
    for (Handover handover : queued) {
      String id = handover.order().id();
      Comparator<Member> rank = Member.rankFor(handover.order().name().key());
      Member self = depot.crew().self();
      List<Member> before =
          reports.keySet().stream().filter(member -> rank.compare(member, self) < 0).toList();
      // The others get one tick to hear of the event too.
      if (!handover.order().announced()
          || before.isEmpty()
          || (!seenOnce.add(id)
              && before.stream()
                  .noneMatch(member -> requireNonNull(reports.get(member)).work().contains(id)))) {
        start(handover);
      }
    }
  }

  private void start(Handover handover) {
    synchronized (this) {
      if (!handover.isQueued() || !running.tryAcquire()) {
        return;
      }
      handover.begin();
    }
    depot
        .workers()
        .execute(
            () -> {
              try {
                handover.run(depot, uploads);
              } finally {
                running.release();
                seenOnce.remove(handover.order().id());
                requireNonNull(claims.remove(handover.order().id())).close();
                save();
              }
            });
  }
}
