package io.cloudlet.vmstate;

import static java.util.Objects.requireNonNull;

import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.vmstate.chunk.Assembly;
import io.cloudlet.vmstate.chunk.Listing;
import io.cloudlet.vmstate.chunk.Malformed;
import io.cloudlet.vmstate.chunk.Part;
import io.cloudlet.vmstate.register.Conditions;
import io.cloudlet.vmstate.register.Content;
import io.cloudlet.vmstate.register.Register;
import io.cloudlet.vmstate.register.State;
import io.cloudlet.vmstate.register.StateName;
import io.cloudlet.vmstate.remote.Link;
import io.cloudlet.vmstate.remote.Pull;
import io.cloudlet.vmstate.site.Patience;
import io.cloudlet.vmstate.write.Depot;
import io.cloudlet.vmstate.write.Upload;
import io.cloudlet.vmstate.write.Uploads;
import java.time.Duration;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** One handoff: it pulls a state from another site, and stores it as an upload would. */
public final class Handover {
  private static final Duration TIME_TO_RECOVER = Duration.ofMinutes(5);

  /**
   * What was asked for; it is kept on disk until it has ended.
   *
   * @param announced whether an event asked, which every node of the site hears, and perhaps late
   */
  public record Order(String id, StateName name, String from, boolean force, boolean announced) {}

  /**
   * How far it is.
   *
   * @param state queued, running, done or failed
   * @param transferred the bytes that have crossed the link
   */
  public record Status(
      String id,
      String name,
      String owner,
      String from,
      String state,
      long size,
      long done,
      long transferred,
      @Nullable String detail) {}

  private final Order order;
  private final Link link;
  private volatile String state = "queued";
  private volatile @Nullable String detail;
  private volatile long size;
  private volatile long done;

  Handover(Order order, OtherSites sites) {
    this.order = order;
    link = sites.linkTo(order.from(), TIME_TO_RECOVER);
  }

  Order order() {
    return order;
  }

  public Status status() {
    return new Status(
        order.id(),
        order.name().name(),
        order.name().owner(),
        order.from(),
        state,
        size,
        done,
        link.bytesMoved(),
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

  /** Blocks. */
  void run(Depot depot, Uploads uploads) {
    Patience patience = new Patience(order.announced() ? TIME_TO_RECOVER : Duration.ofSeconds(5));
    try {
      while (true) {
        try {
          detail = bring(depot, uploads);
          state = "done";
          return;
        } catch (Problem | Malformed failure) {
          detail = failure.getMessage();
          // The state was replaced meanwhile, or a node is busy or away.
          if (!(failure instanceof Problem problem
              && Set.of(412, 503, 504).contains(problem.status())
              && patience.allowsAnotherTry())) {
            return;
          }
        }
      }
    } finally {
      // A node that is stopping takes the handoff up again at its next start.
      if (isOpen() && !Thread.currentThread().isInterrupted()) {
        state = "failed";
      }
    }
  }

  private @Nullable String bring(Depot depot, Uploads uploads) {
    State theirs =
        OtherSites.recordOf(link, order.name())
            .orElseThrow(
                () -> new Problem(404, "The site " + order.from() + " has no such state."));
    Content wanted = requireNonNull(theirs.content());
    size = wanted.size();
    Upload.requireSize(size);
    depot.register().catchUp();
    State ours = depot.register().here().get(order.name());
    Content current = depot.register().here().contentOf(ours);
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
    Conditions unchanged =
        current == null ? new Conditions(null, "*") : new Conditions(current.etag(), null);
    try (Upload upload = uploads.begin(new Upload.Order(order.name(), unchanged, null))) {
      new Pull(link, order.name().target("/chunks") + OtherSites.ITS_OWN, wanted)
          .into(
              new Pull.Target() {
                @Override
                public void supply(long offset, Listing listing, Assembly assembly) {
                  upload.supply(assembly);
                }

                @Override
                public void accept(Part part) {
                  upload.add(part);
                  done = upload.size();
                }
              },
              depot.workers());
      StateName kept =
          ours != null && current != null && !order.force() && !theirs.descendsFrom(ours)
              ? keep(depot, ours)
              : null;
      upload.commitAsCopyOf(theirs);
      return kept == null
          ? null
          : "Both sites had written the state; this site's version is kept as " + kept.name() + ".";
    }
  }

  // The sites' clocks decide only if neither record knows of the other.
  private static boolean isNewer(State ours, State theirs) {
    long changed = ours.content() == null ? ours.version() : ours.content().modified();
    return ours.descendsFrom(theirs)
        || (!theirs.descendsFrom(ours) && changed > requireNonNull(theirs.content()).modified());
  }

  private static StateName keep(Depot depot, State ours) {
    StateName name = ours.conflictCopy().name();
    Register register = depot.register().here();
    depot
        .register()
        .change(
            name,
            former -> {
              // It may have been repacked during the transfer.
              State latest = register.get(ours.name());
              if (latest == null || !latest.writer().equals(ours.writer())) {
                throw new Problem(412, "The state was written here during the handoff.");
              }
              return former == null ? latest.conflictCopy() : null;
            });
    return name;
  }
}
