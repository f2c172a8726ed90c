package io.cloudlet.vmstate;

import static java.util.Objects.requireNonNull;

import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.VmStateService.OpenState;
import io.cloudlet.vmstate.catalog.StateName;
import io.cloudlet.vmstate.catalog.StateRecord;
import io.cloudlet.vmstate.chunk.MalformedDataException;
import io.cloudlet.vmstate.chunk.Pack;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.packstore.CachedPacks;
import io.cloudlet.vmstate.transfer.RetryingApiClient;
import io.cloudlet.vmstate.transfer.StatePull;
import io.cloudlet.vmstate.upload.VmContext;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.LongConsumer;

/**
 * Reads VM states from the other sites that the operator has configured. Their bytes count as
 * origin traffic, and obey the backhaul's rate limit.
 */
public final class RemoteSites {
  /** Asks only for what that site itself keeps, so two sites may be each other's upstream. */
  static final String SITE_SCOPE_QUERY = "&scope=site";

  private static final Duration TIME_TO_RECOVER = Duration.ofSeconds(10);

  private final Map<String, RetryingApiClient.Address> addresses;
  private final LongConsumer received;
  private final VmContext context;
  private final CachedPacks cachedPacks;

  public RemoteSites(
      Map<String, RetryingApiClient.Address> addresses,
      LongConsumer received,
      VmContext context,
      CachedPacks cachedPacks) {
    this.addresses = addresses;
    this.received = received;
    this.context = context;
    this.cachedPacks = cachedPacks;
  }

  public Set<String> names() {
    return addresses.keySet();
  }

  RetryingApiClient clientFor(String site, Duration retryTimeout) {
    return new RetryingApiClient(requireNonNull(addresses.get(site)), retryTimeout, received);
  }

  static Optional<StateRecord> recordOf(RetryingApiClient client, StateName name) {
    try {
      return Optional.of(client.get(name.target("/record") + SITE_SCOPE_QUERY, StateRecord.class))
          .filter(state -> state.content() != null && state.name().equals(name));
    } catch (Problem refused) {
      if (refused.status() == 404) {
        return Optional.empty();
      }
      throw refused;
    }
  }

  /**
   * Opens another site's state, whose packs are fetched and cached as they are read. While that
   * site is unreachable, the last cached record is used. Only that site expires the state. It
   * blocks.
   */
  Optional<OpenState> open(String site, StateName name) {
    RetryingApiClient client = clientFor(site, TIME_TO_RECOVER);
    return latest(site, client, name)
        .flatMap(
            state ->
                Optional.ofNullable(state.content())
                    .map(
                        content ->
                            new OpenState(
                                state,
                                content,
                                context
                                    .packs()
                                    .orElse(id -> fetch(site, client, id), context.workers()),
                                () -> {})));
  }

  private Optional<StateRecord> latest(String site, RetryingApiClient client, StateName name) {
    String url = CachedPacks.REMOTE_SITE_PREFIX + site + name.target("");
    Optional<StateRecord> last =
        cachedPacks.bytes(url).map(json -> client.parse(json, StateRecord.class));
    try {
      Optional<StateRecord> state = recordOf(client, name);
      if (!state.equals(last)) {
        state.ifPresentOrElse(
            newer -> cachedPacks.offer(url, RetryingApiClient.json(newer)),
            () -> cachedPacks.remove(url));
      }
      return state;
    } catch (Problem failure) {
      return Optional.of(
          last.filter(any -> failure.status() >= 500).orElseThrow(() -> failureOf(site, failure)));
    }
  }

  private Pack fetch(String site, RetryingApiClient client, Sha256 id) {
    try {
      return StatePull.pack(
          client,
          id,
          assembler ->
              assembler.put(
                  context.packStores().find(null, assembler.lackingKeys()),
                  context.packs().forInternalReads()));
    } catch (Problem | MalformedDataException e) {
      throw failureOf(site, e);
    }
  }

  private static Problem failureOf(String site, RuntimeException cause) {
    return new Problem(502, "Cannot read from the site " + site + ": " + cause.getMessage());
  }
}
