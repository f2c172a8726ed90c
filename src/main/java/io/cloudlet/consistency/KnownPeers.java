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
 * The other nodes that could accept a purge or miss one: the cluster's members, and those that have
 * been absent for less than a day. The list is saved in {@link MemberFile}, so that a restarted
 * node knows which peers to sync with. Any thread may call it.
 */
final class KnownPeers {
  private static final Duration MAX_ABSENCE = Duration.ofDays(1);
  private static final int MAX_PEERS = 128;

  /** {@code absentMillis} counts only while this node runs. */
  record SavedPeer(Member member, long absentMillis) {}

  /**
   * The stored form. {@code memories} maps each peer's name to its memory id, as first seen or as
   * of the last sync that left this node caught up.
   */
  record SavedPeers(List<SavedPeer> members, @Nullable Map<String, String> memories) {}

  private static final class PeerState {
    @Nullable VersionVector known;
    boolean inView;
    boolean wasInView;
    boolean reachable;
    long absentMillis;
  }

  private final Map<Member, PeerState> peers = new LinkedHashMap<>();

  private final Map<String, String> memories = new TreeMap<>();
  // Peers that timed out while in the view, and may have gone on accepting purges.
  private final Set<String> cutOff = new HashSet<>();

  /** Skips entries with this node's own name, which a data folder copied from a peer may hold. */
  KnownPeers(SavedPeers saved, String self) {
    saved.members().stream()
        .filter(entry -> !entry.member().name().equals(self))
        .forEach(entry -> stateOf(entry.member()).absentMillis = entry.absentMillis());
    memories.putAll(requireNonNullElse(saved.memories(), Map.of()));
  }

  /**
   * Whether the peer has lost purge records since {@link #syncedWith}. Release 0.1.0 sends no
   * memory id, so the result is false for it.
   */
  synchronized boolean hasLostMemory(String name, @Nullable String memory) {
    return memory != null && !memories.getOrDefault(name, memory).equals(memory);
  }

  synchronized boolean wasCutOff(String name) {
    return cutOff.contains(name);
  }

  /** Notes that this node has all of the peer's records, and has handled any that the peer lost. */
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

  /** Whether any known peer may lack the purge record with that source and number. */
  synchronized boolean someoneLacks(String source, long number) {
    return peers.values().stream()
        .anyMatch(peer -> peer.known == null || peer.known.countOf(source) < number);
  }

  private PeerState stateOf(Member member) {
    return peers.computeIfAbsent(member, first -> new PeerState());
  }

  /**
   * Takes a new cluster view, and returns the names of the peers that rejoined without a restart.
   */
  synchronized Set<String> setView(List<Member> view) {
    Set<String> rejoined = new TreeSet<>();
    view.forEach(this::stateOf);
    peers.forEach(
        (member, peer) -> {
          if (view.contains(member) && peer.wasInView && !peer.inView) {
            rejoined.add(member.name());
          }
          peer.inView = view.contains(member);
          peer.wasInView |= peer.inView;
        });
    view.forEach(this::forgetEarlierRunsOf);
    return rejoined;
  }

  private void forgetEarlierRunsOf(Member member) {
    peers
        .entrySet()
        .removeIf(
            other ->
                other.getKey().name().equals(member.name())
                    && !other.getKey().equals(member)
                    && !other.getValue().inView);
  }

  synchronized void heardFrom(Member member, VersionVector known) {
    PeerState peer = stateOf(member);
    peer.known = known;
    peer.reachable = true;
    peer.absentMillis = 0;
    forgetEarlierRunsOf(member);
  }

  /**
   * Notes a failed call. After a timeout the peer may still be running behind a broken link,
   * whereas a refused connection means that it has stopped.
   */
  synchronized void callFailed(Member member, boolean timedOut) {
    PeerState peer = peers.get(member);
    if (peer != null) {
      peer.reachable = false;
      if (timedOut && peer.inView) {
        cutOff.add(member.name());
      }
    }
  }

  /** Adds the time to each absent peer's absence, and forgets peers that are past the limits. */
  synchronized void advanceTime(Duration time) {
    peers.values().stream()
        .filter(peer -> !peer.inView && !peer.reachable)
        .forEach(peer -> peer.absentMillis += time.toMillis());
    peers.values().removeIf(peer -> peer.absentMillis > MAX_ABSENCE.toMillis());
    while (peers.size() > MAX_PEERS) {
      peers.remove(
          Collections.max(
              peers.keySet(), Comparator.comparingLong(member -> stateOf(member).absentMillis)));
    }
    Set<String> names = names(any -> true);
    memories.keySet().retainAll(names);
    cutOff.retainAll(names);
  }

  synchronized @Nullable VersionVector versionVectorOf(Member member) {
    PeerState peer = peers.get(member);
    return peer == null ? null : peer.known;
  }

  synchronized List<Member> all() {
    return List.copyOf(peers.keySet());
  }

  /**
   * Whether the peer is in the view or responded last time, so that a call is worth waiting for.
   */
  synchronized boolean isPresent(Member member) {
    PeerState peer = peers.get(member);
    return peer != null && (peer.inView || peer.reachable);
  }

  Set<String> names(Predicate<Member> among) {
    return all().stream().filter(among).map(Member::name).collect(Collectors.toSet());
  }

  /**
   * The state to save. Absences are rounded down to ten minutes, so that the file is seldom
   * rewritten.
   */
  synchronized SavedPeers toSave() {
    long step = Duration.ofMinutes(10).toMillis();
    return new SavedPeers(
        peers.entrySet().stream()
            .map(
                entry -> new SavedPeer(entry.getKey(), entry.getValue().absentMillis / step * step))
            .toList(),
        Map.copyOf(memories));
  }
}
