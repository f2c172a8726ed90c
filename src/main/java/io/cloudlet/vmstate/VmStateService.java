package io.cloudlet.vmstate;

import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.vmstate.register.Conditions;
import io.cloudlet.vmstate.register.Content;
import io.cloudlet.vmstate.register.Register;
import io.cloudlet.vmstate.register.State;
import io.cloudlet.vmstate.register.StateName;
import io.cloudlet.vmstate.site.Activity;
import io.cloudlet.vmstate.write.Depot;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Finds, lists and deletes states. Each call first hears from the other nodes, so it blocks. */
public final class States {
  private final Depot depot;
  private final OtherSites sites;
  private final Handoffs handoffs;
  private final @Nullable String upstream;

  public States(Depot depot, OtherSites sites, Handoffs handoffs, @Nullable String upstream) {
    this.depot = depot;
    this.sites = sites;
    this.handoffs = handoffs;
    this.upstream = upstream;
  }

  private static Problem absent(StateName name) {
    return new Problem(404, "There is no state " + name.name() + ".");
  }

  /**
   * The site's own state; else, unless {@code ownOnly}, one that is on its way here, or the
   * upstream site's.
   */
  public Reading open(StateName name, boolean ownOnly) {
    depot.register().catchUp();
    Register register = depot.register().here();
    // Taken first: a handoff that ends meanwhile has by then put the state in the list.
    Optional<String> elsewhere =
        handoffs.sourceOf(name).or(() -> Optional.ofNullable(upstream)).filter(any -> !ownOnly);
    while (true) {
      State state = register.get(name);
      Content content = register.contentOf(state);
      if (state == null || content == null) {
        return elsewhere.flatMap(site -> sites.open(site, name)).orElseThrow(() -> absent(name));
      }
      Activity.Claim claim = depot.activity().read(content.manifest());
      // A sweep that missed the claim can only have been for a newer version.
      if (state.equals(register.get(name))) {
        return new Reading(state, content, depot.packs(), claim);
      }
      claim.close();
    }
  }

  /** In the order of their keys. Without an owner, everyone's. */
  public List<State> list(@Nullable String owner, String afterKey, int limit) {
    depot.register().catchUp();
    Register register = depot.register().here();
    return (owner == null ? register.after(afterKey).stream() : register.ownedBy(owner))
        .filter(
            state ->
                state.name().key().compareTo(afterKey) > 0 && register.contentOf(state) != null)
        .limit(limit)
        .toList();
  }

  public void delete(StateName name, Conditions conditions) {
    depot
        .register()
        .change(
            name,
            former -> {
              Register register = depot.register().here();
              Content current = register.contentOf(former);
              if (current == null) {
                throw absent(name);
              }
              conditions.require(current);
              return register.next(name, former, null, depot.clock().millis());
            });
  }
}
