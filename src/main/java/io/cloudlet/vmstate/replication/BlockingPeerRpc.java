package io.cloudlet.vmstate.replication;

import static java.util.Objects.requireNonNull;

import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.PeerRpc;
import io.cloudlet.cluster.RpcType;
import io.cloudlet.discovery.Peers;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.message.RateLimitedLog;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.function.Function;
import java.util.stream.Stream;

/**
 * Makes blocking calls to the site's nodes, including this one. A call to this node runs on the
 * caller's thread. Any thread that may block can use it.
 */
public final class BlockingPeerRpc {
  private static final RateLimitedLog LOG = new RateLimitedLog(BlockingPeerRpc.class);

  private final Peers peers;
  private final PeerRpc rpc;
  private final Executor handlerExecutor;
  private final Map<String, Function<Object, Object>> localHandlers = new ConcurrentHashMap<>();

  public BlockingPeerRpc(Peers peers, PeerRpc rpc, Executor handlerExecutor) {
    this.peers = peers;
    this.rpc = rpc;
    this.handlerExecutor = handlerExecutor;
  }

  /**
   * Registers a handler. It may block, but must not call another node, since that could deadlock.
   */
  public <Q, A> void serve(RpcType<Q, A> type, Function<Q, A> handler) {
    localHandlers.put(type.name(), request -> handler.apply(type.requestType().cast(request)));
    rpc.handle(
        type,
        request -> CompletableFuture.supplyAsync(() -> handler.apply(request), handlerExecutor));
  }

  public Member self() {
    return peers.self();
  }

  public List<Member> members() {
    return peers.members();
  }

  /** Returns this node, and then the peers that are not suspect in their rank order for the key. */
  public List<Member> answering(String key) {
    return Stream.concat(Stream.of(self()), answeringPeers().sorted(Member.rankFor(key))).toList();
  }

  /**
   * Returns the peers that are not suspect, cheapest link first. The key's rank order breaks ties.
   */
  public List<Member> nearest(String key) {
    return peers.nearestFirst().stream()
        .filter(link -> !link.suspect())
        .sorted(
            Comparator.comparingDouble(Peers.PeerLink::cost)
                .thenComparing(Peers.PeerLink::member, Member.rankFor(key)))
        .map(Peers.PeerLink::member)
        .toList();
  }

  public List<Member> answering() {
    return answering("");
  }

  private Stream<Member> answeringPeers() {
    return peers.others().stream().filter(member -> !peers.isSuspect(member));
  }

  /** Calls one node, and returns empty if the call fails. */
  public <Q, A> Optional<A> call(Member member, RpcType<Q, A> type, Q request) {
    return Optional.ofNullable(call(List.of(member), type, request).get(member));
  }

  /** Calls the nodes in parallel, and returns the responses of those that succeeded. */
  public <Q, A> Map<Member, A> call(List<Member> members, RpcType<Q, A> type, Q request) {
    Map<Member, CompletableFuture<A>> calls = new LinkedHashMap<>();
    members.stream()
        .filter(member -> !member.equals(self()))
        .forEach(member -> calls.put(member, rpc.call(member, type, request)));
    if (members.contains(self())) {
      calls.put(
          self(),
          CompletableFuture.completedFuture(request)
              .thenApply(requireNonNull(localHandlers.get(type.name())))
              .thenApply(type.responseType()::cast));
    }
    Map<Member, A> responses = new LinkedHashMap<>();
    calls.forEach(
        (member, response) -> {
          try {
            responses.put(member, response.join());
          } catch (CompletionException e) {
            // A node joins the cluster a moment before it opens its peer port.
            if (member.equals(self()) || peers.hasResponded(member)) {
              LOG.warn(
                  "Node " + member.name() + " failed the call " + type.name(),
                  Problem.unwrapped(e));
            }
          }
        });
    return responses;
  }
}
