package io.cloudlet.proxy.peer;

import io.cloudlet.cluster.Member;
import io.cloudlet.discovery.Peers;
import io.cloudlet.proxy.stream.EventLoop;
import io.vertx.core.Future;
import java.time.Duration;
import java.util.HashSet;
import java.util.Set;

/**
 * Probes each peer to measure the round trip, and to detect when it falls silent and when it is
 * back. It runs on one event loop.
 */
public final class PeerProber {
  private static final Duration TICK = Duration.ofMillis(100);
  private static final int TICKS_BETWEEN_PROBES = 10;

  private final EventLoop loop;
  private final PeerClient client;
  private final Peers peers;
  private final PeerWait wait;
  private final Set<Member> probing = new HashSet<>();
  private long ticks;

  /** The client should be the prober's own, so that no probe queues behind a body. */
  public PeerProber(PeerWait wait, PeerClient client, Peers peers) {
    loop = wait.loop();
    this.client = client;
    this.peers = peers;
    this.wait = wait;
  }

  public void start() {
    loop.every(TICK, this::tick);
  }

  private void tick() {
    boolean all = ++ticks % TICKS_BETWEEN_PROBES == 0;
    for (Member peer : peers.others()) {
      if ((all || peers.isSuspect(peer) || !peers.hasResponded(peer)) && probing.add(peer)) {
        probe(peer);
      }
    }
  }

  private void probe(Member peer) {
    long start = System.nanoTime();
    Future<Boolean> response =
        client
            .probe(peer)
            .onSuccess(
                listed -> {
                  peers.setListedInFull(peer, listed);
                  peers.probeSucceeded(peer, (System.nanoTime() - start) / 1e6);
                })
            .onComplete(over -> probing.remove(peer));
    // A node joins the cluster a moment before it opens its peer port, so only a peer that has
    // responded before becomes suspect. A late response still counts.
    wait.bounded(peer, response)
        .onFailure(
            failure -> {
              if (peers.hasResponded(peer)) {
                peers.suspect(peer, String.valueOf(failure.getMessage()));
              }
            });
  }
}
