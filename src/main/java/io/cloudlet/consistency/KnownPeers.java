package io.cloudlet.consistency;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.cluster.Member;
import io.cloudlet.core.purge.VersionVector;
import java.time.Duration;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The other nodes that could take a purge or miss one: the members, and those that lately were. It
 * is kept on disk, so that a restarted node knows whom it must hear from.
 */
final class KnownPeers {
  private static final Duration MAX_ABSENCE = Duration.ofDays(1);
  private static final int MAX_CONTACTS = 128;

  /** {@code absentMillis} counts only while this node runs. */
  record SavedPeer(Member member, long absentMillis) {}

  /** {@code memories} has, by name, each one's word for its memory when this node was last sure. */
  record SavedPeers(List<SavedPeer> members, @Nullable Map<String, String> memories) {}

  private static final class PeerState {
    @Nullable VersionVector known;
    boolean inView;
    boolean wasInView;
    boolean reachable;
    long absentMillis;
  }

  private final Map<Member, PeerState> contacts = new LinkedHashMap<>();

  private final Map<String, String> memories = new TreeMap<>();
  // Those that fell silent and may have gone on taking purges.
  private final Set<String> cutOff = new HashSet<>();

  /** A copied folder may list this node's own name. */
  KnownPeers(SavedPeers saved, String self) {
    saved.members().stream()
        .filter(entry -> !entry.member().name().equals(self))
        .forEach(entry -> contactOf(entry.member()).absentMillis = entry.absentMillis());
    memories.putAll(requireNonNullElse(saved.memories(), Map.of()));
  }

  /** Whether the member has lost marks since {@link #syncedWith}. Release 0.1.0 does not say. */
  synchronized boolean hasLostMemory(String name, @Nullable String memory) {
    return memory != null && !memories.getOrDefault(name, memory).equals(memory);
  }

  synchronized boolean wasCutOff(String name) {
    return cutOff.contains(name);
  }

  /** This node has all that the member knows, and has dealt with whatever that has lost. */
  synchronized void syncedWith(String name, @Nullable String memory) {
    cutOff.remove(name);
    if (memory != null) {
      memories.put(name, memory);
    }
  }

  synchronized void noteFirstMemory(String name, @Nullable String memory) {
    if (memory != null) {
      memories.putIfAbsent(name, memory);
    }
  }

  /** Whether any member may lack that mark. */
  synchronized boolean someoneLacks(String source, long number) {
    return contacts.values().stream()
        .anyMatch(peer -> peer.known == null || peer.known.countOf(source) < number);
  }

  private PeerState contactOf(Member member) {
    return contacts.computeIfAbsent(member, first -> new PeerState());
  }

  /** Returns the names of the members that are back without having restarted. */
  synchronized Set<String> setView(List<Member> view) {
    Set<String> back = new TreeSet<>();
    view.forEach(this::contactOf);
    contacts.forEach(
        (member, peer) -> {
          if (view.contains(member) && peer.wasInView && !peer.inView) {
            back.add(member.name());
          }
          peer.inView = view.contains(member);
          peer.wasInView |= peer.inView;
        });
    view.forEach(this::forgetFormerLivesOf);
    return back;
  }

  private void forgetFormerLivesOf(Member member) {
    contacts
        .entrySet()
        .removeIf(
            other ->
                other.getKey().name().equals(member.name())
                    && !other.getKey().equals(member)
                    && !other.getValue().inView);
  }

  synchronized void heardFrom(Member member, VersionVector known) {
    PeerState peer = contactOf(member);
    peer.known = known;
    peer.reachable = true;
    peer.absentMillis = 0;
    forgetFormerLivesOf(member);
  }

  /** A call that times out may have met a cut link; one that is refused has met a stopped node. */
  synchronized void silent(Member member, boolean timedOut) {
    PeerState peer = contacts.get(member);
    if (peer != null) {
      peer.reachable = false;
      if (timedOut && peer.inView) {
        cutOff.add(member.name());
      }
    }
  }

  synchronized void pass(Duration time) {
    contacts.values().stream()
        .filter(peer -> !peer.inView && !peer.reachable)
        .forEach(peer -> peer.absentMillis += time.toMillis());
    contacts.values().removeIf(peer -> peer.absentMillis > MAX_ABSENCE.toMillis());
    while (contacts.size() > MAX_CONTACTS) {
      contacts.remove(
          Collections.max(
              contacts.keySet(),
              Comparator.comparingLong(member -> contactOf(member).absentMillis)));
    }
    Set<String> names = names(any -> true);
    memories.keySet().retainAll(names);
    cutOff.retainAll(names);
  }

  synchronized @Nullable VersionVector knownBy(Member member) {
    PeerState peer = contacts.get(member);
    return peer == null ? null : peer.known;
  }

  synchronized List<Member> all() {
    return List.copyOf(contacts.keySet());
  }

  /** Whether a call to it is worth waiting for. */
  synchronized boolean isPresent(Member member) {
    PeerState peer = contacts.get(member);
    return peer != null && (peer.inView || peer.reachable);
  }

  Set<String> names(Predicate<Member> among) {
    return all().stream().filter(among).map(Member::name).collect(Collectors.toSet());
  }

  /** It changes only every ten minutes while the members stay the same. */
  synchronized SavedPeers toSave() {
    long step = Duration.ofMinutes(10).toMillis();
    return new SavedPeers(
        contacts.entrySet().stream()
            .map(
                entry -> new SavedPeer(entry.getKey(), entry.getValue().absentMillis / step * step))
            .toList(),
        Map.copyOf(memories));
  }
}
