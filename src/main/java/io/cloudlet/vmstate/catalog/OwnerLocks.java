package io.cloudlet.vmstate.register;

import com.github.benmanes.caffeine.cache.Caffeine;
import io.cloudlet.cluster.CallType;
import io.cloudlet.cluster.Member;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.vmstate.site.Crew;
import io.cloudlet.vmstate.site.Patience;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.function.IntFunction;

/**
 * One writer for each owner's states in the site. A writer locks every node that it reaches, so two
 * that share any node take turns.
 */
final class Locks {
  private static final Duration LEASE = Duration.ofMinutes(1);
  private static final CallType<Lock, Boolean> TAKE =
      new CallType<>("vm-lock", Lock.class, Boolean.class, Duration.ofSeconds(10));
  private static final CallType<Lock, Boolean> GIVE =
      new CallType<>("vm-unlock", Lock.class, Boolean.class, Duration.ofSeconds(10));

  record Lock(String owner, long member, String id) {}

  private final Crew crew;
  private final Map<String, Lock> byOwner =
      Caffeine.newBuilder().expireAfterWrite(LEASE).<String, Lock>build().asMap();

  Locks(Crew crew) {
    this.crew = crew;
    crew.serve(
        TAKE,
        lock -> {
          Lock other = byOwner.putIfAbsent(lock.owner(), lock);
          return other == null
              || (crew.members().stream().noneMatch(member -> member.id() == other.member())
                  && byOwner.replace(lock.owner(), other, lock));
        });
    crew.serve(GIVE, lock -> byOwner.remove(lock.owner(), lock));
  }

  /** The work is told how many nodes granted the lock. */
  <T> T holding(String owner, IntFunction<T> work) {
    Lock lock = new Lock(owner, crew.self().id(), UUID.randomUUID().toString());
    // All writers go in one order, so none waits for another that waits for it.
    List<Member> members = crew.answering().stream().sorted(Member.rankFor(owner)).toList();
    try {
      return work.apply((int) members.stream().filter(member -> take(member, lock)).count());
    } finally {
      crew.ask(members, GIVE, lock);
    }
  }

  private boolean take(Member member, Lock lock) {
    Patience patience = new Patience(LEASE.plusSeconds(5));
    do {
      Optional<Boolean> granted = crew.ask(member, TAKE, lock);
      if (granted.orElse(true)) {
        return granted.isPresent();
      }
    } while (patience.allowsAnotherTry());
    throw new Problem(
        503,
        "Other writes of this owner's states have held this one up for too long. Nothing has changed.");
  }
}
