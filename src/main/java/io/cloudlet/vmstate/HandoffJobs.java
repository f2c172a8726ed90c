package io.cloudlet.vmstate;

import static java.util.Objects.requireNonNull;

import io.cloudlet.cluster.Member;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.message.RateLimitedLog;
import io.cloudlet.store.files.StateFile;
import io.cloudlet.vmstate.catalog.StateName;
import io.cloudlet.vmstate.replication.ActiveWork;
import io.cloudlet.vmstate.upload.BusyException;
import io.cloudlet.vmstate.upload.StateUploads;
import io.cloudlet.vmstate.upload.VmContext;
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
 * Queues and runs this node's handoffs, and saves the open ones so that they survive a restart. It
 * is thread-safe.
 *
 * <p>Every node receives a handoff event. The node that ranks best for the state goes first, and
 * the others then find that the site already has that version.
 */
public final class HandoffJobs {
  private static final RateLimitedLog LOG = new RateLimitedLog(HandoffJobs.class);
  private static final int MAX_OPEN = 256;
  private static final int MAX_REMEMBERED = 1024;
  private static final int MAX_RUNNING = 2;

  // A file that lacks a field fails here, and is set aside like any other unreadable file.
  record SavedHandoffs(List<HandoffJob.HandoffOrder> orders) {
    SavedHandoffs {
      for (HandoffJob.HandoffOrder order : orders) {
        Stream.of(order.id(), order.name(), order.from()).forEach(Objects::requireNonNull);
      }
    }
  }

  private final StateFile<SavedHandoffs> file;
  private final VmContext context;
  private final StateUploads uploads;
  private final RemoteSites sites;
  private final Semaphore running = new Semaphore(MAX_RUNNING);
  private final Map<String, HandoffJob> byId = new LinkedHashMap<>();
  private final Map<String, ActiveWork.WorkClaim> claims = new ConcurrentHashMap<>();
  private final Set<String> seenOnce = ConcurrentHashMap.newKeySet();

  public HandoffJobs(Path folder, VmContext context, StateUploads uploads, RemoteSites sites) {
    file = new StateFile<>(folder.resolve("handoffs.json"), SavedHandoffs.class);
    this.context = context;
    this.uploads = uploads;
    this.sites = sites;
    file.read()
        .ifPresent(
            saved ->
                saved.orders().stream()
                    .filter(order -> sites.names().contains(order.from()))
                    .forEach(this::track));
  }

  /** Queues a handoff, or returns the existing one if the order repeats it. It blocks. */
  public HandoffJob add(HandoffJob.HandoffOrder order) {
    if (!sites.names().contains(order.from())) {
      throw new Problem(
          400,
          "from must be one of the sites in --vm-sites"
              + (sites.names().isEmpty()
                  ? ", and this node has none."
                  : ": " + String.join(", ", sites.names()) + "."));
    }
    HandoffJob added;
    synchronized (this) {
      Optional<HandoffJob> same =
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
      if (open().size() >= MAX_OPEN) {
        throw new BusyException("This node has " + MAX_OPEN + " handoffs to do already.");
      }
      added = track(order);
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

  private synchronized HandoffJob track(HandoffJob.HandoffOrder order) {
    HandoffJob job = new HandoffJob(order, sites);
    byId.put(order.id(), job);
    claims.put(order.id(), context.activity().announce(order.id()));
    if (byId.size() > MAX_REMEMBERED) {
      byId.values().stream()
          .filter(old -> !old.isOpen())
          .findFirst()
          .ifPresent(old -> byId.remove(old.order().id()));
    }
    return job;
  }

  private synchronized List<HandoffJob> open() {
    return byId.values().stream().filter(HandoffJob::isOpen).toList();
  }

  private synchronized boolean save() {
    try {
      file.write(new SavedHandoffs(open().stream().map(HandoffJob::order).toList()));
      return true;
    } catch (UncheckedIOException e) {
      LOG.warn("Cannot save the handoffs", e);
      return false;
    }
  }

  public synchronized Optional<HandoffJob> find(String id) {
    return Optional.ofNullable(byId.get(id));
  }

  /** Returns the site from which an open handoff is bringing this state, if there is one. */
  Optional<String> sourceOf(StateName name) {
    return open().stream()
        .map(HandoffJob::order)
        .filter(order -> order.name().equals(name))
        .map(HandoffJob.HandoffOrder::from)
        .findFirst();
  }

  /** Starts the queued handoffs whose turn has come. It blocks. */
  public void tick() {
    List<HandoffJob> queued = open().stream().filter(HandoffJob::isQueued).toList();
    Map<Member, ActiveWork.WorkReport> reports =
        queued.isEmpty() ? Map.of() : context.activity().reports();
    for (HandoffJob job : queued) {
      String id = job.order().id();
      Comparator<Member> rank = Member.rankFor(job.order().name().key());
      Member self = context.nodes().self();
      List<Member> betterRanked =
          reports.keySet().stream().filter(member -> rank.compare(member, self) < 0).toList();
      // Better ranked nodes get one tick to receive the event too.
      if (!job.order().announced()
          || betterRanked.isEmpty()
          || (!seenOnce.add(id)
              && betterRanked.stream()
                  .noneMatch(member -> requireNonNull(reports.get(member)).work().contains(id)))) {
        start(job);
      }
    }
  }

  private void start(HandoffJob job) {
    synchronized (this) {
      if (!job.isQueued() || !running.tryAcquire()) {
        return;
      }
      job.begin();
    }
    context
        .workers()
        .execute(
            () -> {
              try {
                job.run(context, uploads);
              } finally {
                running.release();
                seenOnce.remove(job.order().id());
                requireNonNull(claims.remove(job.order().id())).close();
                save();
              }
            });
  }
}
