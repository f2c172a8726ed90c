package io.cloudlet.vmstate;

import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.catalog.Preconditions;
import io.cloudlet.vmstate.catalog.StateCatalog;
import io.cloudlet.vmstate.catalog.StateName;
import io.cloudlet.vmstate.catalog.StateRecord;
import io.cloudlet.vmstate.catalog.StateVersion;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.PackSource;
import io.cloudlet.vmstate.replication.ActiveWork;
import io.cloudlet.vmstate.upload.VmContext;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Opens, lists and deletes VM states. Each call first catches up with the other nodes' catalogs, so
 * it blocks. Any thread that may block can call it.
 */
public final class VmStateService {
  private final VmContext context;
  private final RemoteSites sites;
  private final HandoffJobs handoffs;
  private final @Nullable String upstream;

  public VmStateService(
      VmContext context, RemoteSites sites, HandoffJobs handoffs, @Nullable String upstream) {
    this.context = context;
    this.sites = sites;
    this.handoffs = handoffs;
    this.upstream = upstream;
  }

  private static Problem absent(StateName name) {
    return new Problem(404, "There is no state " + name.name() + ".");
  }

  /**
   * Opens this site's state. If there is none and {@code ownOnly} is false, it opens the state at
   * the source of an open handoff, or else at the upstream site. The caller must close the result.
   */
  public OpenState open(StateName name, boolean ownOnly) {
    context.catalog().catchUp();
    StateCatalog catalog = context.catalog().local();
    // This is read before the catalog, since a handoff that ends meanwhile has by then added its
    // state to the catalog.
    Optional<String> elsewhere =
        handoffs.sourceOf(name).or(() -> Optional.ofNullable(upstream)).filter(any -> !ownOnly);
    while (true) {
      StateRecord state = catalog.get(name);
      StateVersion content = catalog.contentOf(state);
      if (state == null || content == null) {
        return elsewhere.flatMap(site -> sites.open(site, name)).orElseThrow(() -> absent(name));
      }
      ActiveWork.WorkClaim claim = context.activity().read(content.manifest());
      // If the record is unchanged, any garbage collection that missed the claim still saw this
      // version in the catalog.
      if (state.equals(catalog.get(name))) {
        return new OpenState(state, content, context.packs(), claim);
      }
      claim.close();
    }
  }

  /** Lists the live states in key order. A null owner lists the states of all owners. */
  public List<StateRecord> list(@Nullable String owner, String afterKey, int limit) {
    context.catalog().catchUp();
    StateCatalog catalog = context.catalog().local();
    return (owner == null ? catalog.after(afterKey).stream() : catalog.ownedBy(owner))
        .filter(
            state -> state.name().key().compareTo(afterKey) > 0 && catalog.contentOf(state) != null)
        .limit(limit)
        .toList();
  }

  public void delete(StateName name, Preconditions conditions) {
    context
        .catalog()
        .change(
            name,
            former -> {
              StateCatalog catalog = context.catalog().local();
              StateVersion current = catalog.contentOf(former);
              if (current == null) {
                throw absent(name);
              }
              conditions.require(current);
              return catalog.next(name, former, null, context.clock().millis());
            });
  }

  /**
   * One version of a state, opened for reading. If it is this site's, its packs are protected from
   * garbage collection until it is closed.
   */
  public record OpenState(
      StateRecord state, StateVersion content, PackSource packs, ActiveWork.WorkClaim claim)
      implements AutoCloseable {
    /** Loads the manifest. It blocks. */
    public Manifest manifest() {
      return new Manifest(content.manifest(), packs);
    }

    @Override
    public void close() {
      claim.close();
    }
  }
}
