package io.cloudlet.vmstate.catalog;

import com.github.benmanes.caffeine.cache.Caffeine;
import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.RpcType;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.replication.Backoff;
import io.cloudlet.vmstate.replication.BlockingPeerRpc;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.function.IntFunction;

/**
 * Allows one writer at a time for each owner's states in the site. A writer takes the lock on every
 * node that it reaches, so two writers that reach a common node take turns. A lock lapses after a
 * minute, or when its holder leaves the cluster. Any thread that may block can call it.
 */
final class OwnerLocks {
  private static final Duration LOCK_LIFETIME = Duration.ofMinutes(1);
  private static final RpcType<OwnerLock, Boolean> LOCK =
      new RpcType<>("vm-lock", OwnerLock.class, Boolean.class, Duration.ofSeconds(10));
  private static final RpcType<OwnerLock, Boolean> UNLOCK =
      new RpcType<>("vm-unlock", OwnerLock.class, Boolean.class, Duration.ofSeconds(10));

  record OwnerLock(String owner, long member, String id) {}

  private final BlockingPeerRpc nodes;
  private final Map<String, OwnerLock> byOwner =
      Caffeine.newBuilder().expireAfterWrite(LOCK_LIFETIME).<String, OwnerLock>build().asMap();

  OwnerLocks(BlockingPeerRpc nodes) {
    this.nodes = nodes;
    nodes.serve(
        LOCK,
        lock -> {
          OwnerLock other = byOwner.putIfAbsent(lock.owner(), lock);
          return other == null
              || (nodes.members().stream().noneMatch(member -> member.id() == other.member())
                  && byOwner.replace(lock.owner(), other, lock));
        });
    nodes.serve(UNLOCK, lock -> byOwner.remove(lock.owner(), lock));
  }

  /** Runs the work under the owner's lock, and tells it how many nodes granted the lock. */
  <T> T withLock(String owner, IntFunction<T> work) {
    OwnerLock lock = new OwnerLock(owner, nodes.self().id(), UUID.randomUUID().toString());
    // All writers lock the nodes in the same order, so they cannot deadlock.
    List<Member> members = nodes.answering().stream().sorted(Member.rankFor(owner)).toList();
    try {
      return work.apply((int) members.stream().filter(member -> take(member, lock)).count());
    } finally {
      nodes.call(members, UNLOCK, lock);
    }
  }

  private boolean take(Member member, OwnerLock lock) {
    Backoff backoff = new Backoff(LOCK_LIFETIME.plusSeconds(5));
    do {
      Optional<Boolean> granted = nodes.call(member, LOCK, lock);
      if (granted.orElse(true)) {
        return granted.isPresent();
      }
    } while (backoff.allowsAnotherTry());
    throw new Problem(
        503,
        "Other writes of this owner's states have held this one up for too long. Nothing has changed.");
  }
}
