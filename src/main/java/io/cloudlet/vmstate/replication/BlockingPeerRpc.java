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

/** The site's nodes, this one included, as workers to put questions to. Asking blocks. */
public final class BlockingPeerRpc {
  private static final RateLimitedLog LOG = new RateLimitedLog(BlockingPeerRpc.class);

  private final Peers peers;
  private final PeerRpc rpc;
  private final Executor answerers;
  private final Map<String, Function<Object, Object>> own = new ConcurrentHashMap<>();

  public BlockingPeerRpc(Peers peers, PeerRpc rpc, Executor answerers) {
    this.peers = peers;
    this.rpc = rpc;
    this.answerers = answerers;
  }

  /** The handler may block, but asks no other node: it could wait for itself. */
  public <Q, A> void serve(RpcType<Q, A> type, Function<Q, A> handler) {
    own.put(type.name(), question -> handler.apply(type.requestType().cast(question)));
    rpc.handle(
        type, question -> CompletableFuture.supplyAsync(() -> handler.apply(question), answerers));
  }

  public Member self() {
    return peers.self();
  }

  public List<Member> members() {
    return peers.members();
  }

  /** This node, and then the others in the same order on every node. */
  public List<Member> answering(String key) {
    return Stream.concat(Stream.of(self()), answeringPeers().sorted(Member.rankFor(key))).toList();
  }

  /** The cheapest link first; equals take turns by the key. */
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

  /** Empty if the member fails to answer. */
  public <Q, A> Optional<A> ask(Member member, RpcType<Q, A> type, Q question) {
    return Optional.ofNullable(ask(List.of(member), type, question).get(member));
  }

  /** Asks all at once, and returns the answers that came. */
  public <Q, A> Map<Member, A> ask(List<Member> members, RpcType<Q, A> type, Q question) {
    Map<Member, CompletableFuture<A>> asked = new LinkedHashMap<>();
    members.stream()
        .filter(member -> !member.equals(self()))
        .forEach(member -> asked.put(member, rpc.call(member, type, question)));
    if (members.contains(self())) {
      asked.put(
          self(),
          CompletableFuture.completedFuture(question)
              .thenApply(requireNonNull(own.get(type.name())))
              .thenApply(type.responseType()::cast));
    }
    Map<Member, A> answers = new LinkedHashMap<>();
    asked.forEach(
        (member, answer) -> {
          try {
            answers.put(member, answer.join());
          } catch (CompletionException e) {
            // A node joins the cluster a moment before it opens its peer port.
            if (member.equals(self()) || peers.hasResponded(member)) {
              LOG.warn(
                  "Node " + member.name() + " failed the call " + type.name(),
                  Problem.unwrapped(e));
            }
          }
        });
    return answers;
  }
}
