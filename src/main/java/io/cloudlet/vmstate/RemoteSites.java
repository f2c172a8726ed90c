package io.cloudlet.vmstate;

import static java.util.Objects.requireNonNull;

import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.vmstate.chunk.Hash;
import io.cloudlet.vmstate.chunk.Malformed;
import io.cloudlet.vmstate.chunk.Pack;
import io.cloudlet.vmstate.register.State;
import io.cloudlet.vmstate.register.StateName;
import io.cloudlet.vmstate.remote.Link;
import io.cloudlet.vmstate.remote.Pull;
import io.cloudlet.vmstate.shelf.Extras;
import io.cloudlet.vmstate.write.Depot;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.LongConsumer;

/**
 * The sites that the operator has named. What comes from them counts as from the origin, and obeys
 * the backhaul's rate.
 */
public final class OtherSites {
  /** Asks only for what that site itself keeps, so two sites may be each other's upstream. */
  static final String ITS_OWN = "&scope=site";

  private static final Duration TIME_TO_RECOVER = Duration.ofSeconds(10);

  private final Map<String, Link.Address> addresses;
  private final LongConsumer received;
  private final Depot depot;
  private final Extras extras;

  public OtherSites(
      Map<String, Link.Address> addresses, LongConsumer received, Depot depot, Extras extras) {
    this.addresses = addresses;
    this.received = received;
    this.depot = depot;
    this.extras = extras;
  }

  public Set<String> names() {
    return addresses.keySet();
  }

  Link linkTo(String site, Duration patience) {
    return new Link(requireNonNull(addresses.get(site)), patience, received);
  }

  static Optional<State> recordOf(Link link, StateName name) {
    try {
      return Optional.of(link.get(name.target("/record") + ITS_OWN, State.class))
          .filter(state -> state.content() != null && state.name().equals(name));
    } catch (Problem refused) {
      if (refused.status() == 404) {
        return Optional.empty();
      }
      throw refused;
    }
  }

  /**
   * A state whose packs are fetched as they are read, and cached. While the site is away, its last
   * record serves. Only that site ends its ttl. Blocks.
   */
  Optional<Reading> open(String site, StateName name) {
    Link link = linkTo(site, TIME_TO_RECOVER);
    return latest(site, link, name)
        .flatMap(
            state ->
                Optional.ofNullable(state.content())
                    .map(
                        content ->
                            new Reading(
                                state,
                                content,
                                depot.packs().orElse(id -> fetch(site, link, id), depot.workers()),
                                () -> {})));
  }

  private Optional<State> latest(String site, Link link, StateName name) {
    String url = Extras.OF_ANOTHER_SITE + site + name.target("");
    Optional<State> last = extras.bytes(url).map(json -> link.parse(json, State.class));
    try {
      Optional<State> state = recordOf(link, name);
      if (!state.equals(last)) {
        state.ifPresentOrElse(
            newer -> extras.offer(url, Link.json(newer)), () -> extras.remove(url));
      }
      return state;
    } catch (Problem failure) {
      return Optional.of(
          last.filter(any -> failure.status() >= 500).orElseThrow(() -> failureOf(site, failure)));
    }
  }

  private Pack fetch(String site, Link link, Hash id) {
    try {
      return Pull.pack(
          link,
          id,
          assembly ->
              assembly.put(
                  depot.shelves().find(null, assembly.lackingKeys()), depot.packs().quietly()));
    } catch (Problem | Malformed e) {
      throw failureOf(site, e);
    }
  }

  private static Problem failureOf(String site, RuntimeException cause) {
    return new Problem(502, "Cannot read from the site " + site + ": " + cause.getMessage());
  }
}
