package io.cloudlet.vmstate.register;

import io.cloudlet.cluster.CallType;
import io.cloudlet.cluster.Member;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.vmstate.site.Copies;
import io.cloudlet.vmstate.site.Crew;
import io.cloudlet.vmstate.site.Patience;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Keeps the nodes' lists of states alike, and changes them. Calls block. */
public final class SiteRegister {
  private static final Duration LIMIT = Duration.ofMinutes(1);
  private static final int STATES_PER_CALL = 1000;
  private static final CallType<Boolean, Long> DIGEST =
      new CallType<>("vm-digest", Boolean.class, Long.class, LIMIT);
  private static final CallType<Differ, Page> DIFFER =
      new CallType<>("vm-differ", Differ.class, Page.class, LIMIT);
  private static final CallType<State, Boolean> TELL =
      new CallType<>("vm-tell", State.class, Boolean.class, LIMIT);

  @SuppressWarnings("ArrayRecordComponent") // Questions are carried, never compared.
  record Differ(long[] buckets, int first) {}

  record Page(List<State> states, int next) {}

  /** Gives a name's next record, or null to leave it. It may throw a {@link Problem}. */
  public interface Change {
    @Nullable State of(@Nullable State former);
  }

  private final Register register;
  private final Crew crew;
  private final Copies copies;
  private final Locks locks;

  public SiteRegister(Register register, Crew crew, Copies copies) {
    this.register = register;
    this.crew = crew;
    this.copies = copies;
    locks = new Locks(crew);
    crew.serve(DIGEST, any -> register.digest());
    crew.serve(DIFFER, this::pageFor);
    crew.serve(TELL, state -> register.merge(List.of(state)));
  }

  public Register here() {
    return register;
  }

  private Page pageFor(Differ question) {
    long[] own = register.buckets();
    Map<Integer, List<State>> byBucket =
        register.after("").stream().collect(Collectors.groupingBy(Register::bucketOf));
    List<State> states = new ArrayList<>();
    int bucket = question.first();
    for (; bucket < Register.BUCKETS && states.size() < STATES_PER_CALL; bucket++) {
      if (own[bucket] != question.buckets()[bucket]) {
        states.addAll(byBucket.getOrDefault(bucket, List.of()));
      }
    }
    return new Page(states, bucket);
  }

  /** Learns what the other nodes know. Returns those of whose list this node now lacks nothing. */
  public Set<Member> catchUp() {
    Map<Member, Long> digests = crew.ask(crew.answering(), DIGEST, true);
    digests
        .entrySet()
        .removeIf(
            peer ->
                !peer.getKey().equals(crew.self())
                    && peer.getValue() != register.digest()
                    && !learnFrom(peer.getKey()));
    return digests.keySet();
  }

  /** Whether each of them has this node's list. */
  public boolean isLevelWith(List<Member> members) {
    return Collections.frequency(crew.ask(members, DIGEST, true).values(), register.digest())
        == members.size();
  }

  private boolean learnFrom(Member peer) {
    for (int first = 0; first < Register.BUCKETS; ) {
      Optional<Page> page = crew.ask(peer, DIFFER, new Differ(register.buckets(), first));
      if (page.isEmpty()) {
        return false;
      }
      register.merge(page.get().states());
      first = page.get().next();
    }
    return true;
  }

  /**
   * Changes a record here first, so that whoever catches up with this node knows how its work
   * ended. A deletion needs no other node.
   */
  public void change(StateName name, Change change) {
    locks.holding(
        name.owner(),
        granted -> {
          catchUp();
          State next = change.of(register.get(name));
          if (next == null) {
            return false;
          }
          int needed = next.content() == null ? 1 : copies.wanted();
          if (granted < needed) {
            throw copies.tooFewNodes(granted);
          }
          register.write(next);
          Patience patience = new Patience(Duration.ofSeconds(10));
          while (crew.ask(crew.answering(), TELL, next).values().stream()
                  .filter(synced -> synced)
                  .count()
              < needed) {
            if (!patience.allowsAnotherTry()) {
              throw new Problem(
                  503,
                  "The new version is whole, but a node failed before the record had all its copies. Send it again.");
            }
          }
          return true;
        });
  }
}
