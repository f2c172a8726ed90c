package io.cloudlet.vmstate;

import static java.util.Objects.requireNonNull;

import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.catalog.Preconditions;
import io.cloudlet.vmstate.catalog.StateCatalog;
import io.cloudlet.vmstate.catalog.StateName;
import io.cloudlet.vmstate.catalog.StateRecord;
import io.cloudlet.vmstate.catalog.StateVersion;
import io.cloudlet.vmstate.chunk.MalformedDataException;
import io.cloudlet.vmstate.chunk.PartAssembler;
import io.cloudlet.vmstate.chunk.PartListing;
import io.cloudlet.vmstate.chunk.StatePart;
import io.cloudlet.vmstate.replication.Backoff;
import io.cloudlet.vmstate.transfer.RetryingApiClient;
import io.cloudlet.vmstate.transfer.StatePull;
import io.cloudlet.vmstate.upload.StateUpload;
import io.cloudlet.vmstate.upload.StateUploads;
import io.cloudlet.vmstate.upload.VmContext;
import java.time.Duration;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Pulls one state from another site, and stores it as an upload would. One worker runs it, and any
 * thread may read its status.
 */
public final class HandoffJob {
  private static final Duration TIME_TO_RECOVER = Duration.ofMinutes(5);

  /**
   * The request for a handoff, which is kept on disk until the handoff has ended.
   *
   * @param announced whether it came as an event, which every node receives, perhaps late
   */
  public record HandoffOrder(
      String id, StateName name, String from, boolean force, boolean announced) {}

  /**
   * The progress of a handoff.
   *
   * @param state queued, running, done or failed
   * @param transferred the bytes that have crossed the link
   */
  public record HandoffStatus(
      String id,
      String name,
      String owner,
      String from,
      String state,
      long size,
      long done,
      long transferred,
      @Nullable String detail) {}

  private final HandoffOrder order;
  private final RetryingApiClient client;
  private volatile String state = "queued";
  private volatile @Nullable String detail;
  private volatile long size;
  private volatile long done;

  HandoffJob(HandoffOrder order, RemoteSites sites) {
    this.order = order;
    client = sites.clientFor(order.from(), TIME_TO_RECOVER);
  }

  HandoffOrder order() {
    return order;
  }

  public HandoffStatus status() {
    return new HandoffStatus(
        order.id(),
        order.name().name(),
        order.name().owner(),
        order.from(),
        state,
        size,
        done,
        client.bytesMoved(),
        detail);
  }

  boolean isQueued() {
    return state.equals("queued");
  }

  boolean isOpen() {
    return isQueued() || state.equals("running");
  }

  void begin() {
    state = "running";
  }

  /** Runs the handoff to its end, and retries failures that may pass. It blocks. */
  void run(VmContext context, StateUploads uploads) {
    Backoff backoff = new Backoff(order.announced() ? TIME_TO_RECOVER : Duration.ofSeconds(5));
    try {
      while (true) {
        try {
          detail = transfer(context, uploads);
          state = "done";
          return;
        } catch (Problem | MalformedDataException failure) {
          detail = failure.getMessage();
          // The state was replaced meanwhile, or a node is busy or away.
          if (!(failure instanceof Problem problem
              && Set.of(412, 503, 504).contains(problem.status())
              && backoff.allowsAnotherTry())) {
            return;
          }
        }
      }
    } finally {
      // An interrupted handoff stays open, so that the node resumes it at its next start.
      if (isOpen() && !Thread.currentThread().isInterrupted()) {
        state = "failed";
      }
    }
  }

  private @Nullable String transfer(VmContext context, StateUploads uploads) {
    StateRecord theirs =
        RemoteSites.recordOf(client, order.name())
            .orElseThrow(
                () -> new Problem(404, "The site " + order.from() + " has no such state."));
    StateVersion wanted = requireNonNull(theirs.content());
    size = wanted.size();
    StateUpload.requireSize(size);
    context.catalog().catchUp();
    StateRecord ours = context.catalog().local().get(order.name());
    StateVersion current = context.catalog().local().contentOf(ours);
    if (current != null && current.sha256().equals(wanted.sha256())) {
      done = size;
      return "This site has that version already.";
    }
    if (ours != null
        && (current != null ? !order.force() : order.announced())
        && isNewer(ours, theirs)) {
      throw new Problem(
          409,
          "The state was "
              + (current == null ? "deleted" : "written")
              + " here later than at "
              + order.from()
              + "; 'force' takes that site's all the same.");
    }
    Preconditions unchanged =
        current == null ? new Preconditions(null, "*") : new Preconditions(current.etag(), null);
    try (StateUpload upload =
        uploads.begin(new StateUpload.UploadRequest(order.name(), unchanged, null))) {
      new StatePull(client, order.name().target("/chunks") + RemoteSites.SITE_SCOPE_QUERY, wanted)
          .into(
              new StatePull.Target() {
                @Override
                public void supply(long offset, PartListing listing, PartAssembler assembler) {
                  upload.supply(assembler);
                }

                @Override
                public void accept(StatePart part) {
                  upload.add(part);
                  done = upload.size();
                }
              },
              context.workers());
      StateName kept =
          ours != null && current != null && !order.force() && !theirs.descendsFrom(ours)
              ? keepAsConflictCopy(context, ours)
              : null;
      upload.commitAsCopyOf(theirs);
      return kept == null
          ? null
          : "Both sites had written the state; this site's version is kept as " + kept.name() + ".";
    }
  }

  // The sites' clocks decide only if neither record knows of the other.
  private static boolean isNewer(StateRecord ours, StateRecord theirs) {
    long changed = ours.content() == null ? ours.version() : ours.content().modified();
    return ours.descendsFrom(theirs)
        || (!theirs.descendsFrom(ours) && changed > requireNonNull(theirs.content()).modified());
  }

  private static StateName keepAsConflictCopy(VmContext context, StateRecord ours) {
    StateName name = ours.conflictCopy().name();
    StateCatalog catalog = context.catalog().local();
    context
        .catalog()
        .change(
            name,
            former -> {
              // It may have been repacked during the transfer.
              StateRecord latest = catalog.get(ours.name());
              if (latest == null || !latest.writer().equals(ours.writer())) {
                throw new Problem(412, "The state was written here during the handoff.");
              }
              if (former != null && former.content() == null) {
                // The copy of an earlier attempt was deleted, and only a new write beats that.
                return catalog.next(name, former, latest.content(), context.clock().millis());
              }
              return former == null ? latest.conflictCopy() : null;
            });
    return name;
  }
}
