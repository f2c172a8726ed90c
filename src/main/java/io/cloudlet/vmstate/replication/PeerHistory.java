package io.cloudlet.vmstate.replication;

import io.cloudlet.cluster.ClusterSettings;
import io.cloudlet.proxy.message.RateLimitedLog;
import io.cloudlet.store.files.StateFile;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Remembers whether this node has ever had a peer. That tells a single node, which keeps one copy
 * of each pack, from a node that has lost its peers and must wait for them.
 */
public final class PeerHistory {
  private static final RateLimitedLog LOG = new RateLimitedLog(PeerHistory.class);

  private final StateFile<Boolean> file;
  private final BlockingPeerRpc nodes;
  private final @Nullable ClusterSettings clusterSettings;
  private volatile boolean hasHadPeers;
  private volatile boolean saved;

  public PeerHistory(
      Path folder, BlockingPeerRpc nodes, @Nullable ClusterSettings clusterSettings) {
    Path path = folder.resolve("has-had-peers.json");
    file = new StateFile<>(path, Boolean.class);
    this.nodes = nodes;
    this.clusterSettings = clusterSettings;
    // The file is only ever written to say yes, so a damaged one says yes too.
    boolean exists = Files.exists(path);
    Optional<Boolean> read = file.read();
    hasHadPeers = read.orElse(exists);
    saved = read.orElse(false);
  }

  /** Saves the fact that this node has a peer, if it has one. It blocks. */
  public void update() {
    if (nodes.members().size() > 1) {
      hasHadPeers = true;
    }
    if (hasHadPeers && !saved) {
      try {
        file.write(true);
        saved = true;
      } catch (UncheckedIOException e) {
        LOG.warn("Cannot note that this node has peers", e);
      }
    }
  }

  /**
   * Returns whether this node is unclustered, or has never had a peer and has no other seed. It
   * blocks.
   */
  public boolean isAlone() {
    update();
    return clusterSettings == null
        || (!hasHadPeers
            && clusterSettings.seeds().stream().allMatch(seed -> isItself(seed, clusterSettings)));
  }

  private static boolean isItself(InetSocketAddress seed, ClusterSettings clusterSettings) {
    try {
      return seed.getPort() == clusterSettings.clusterPort()
          && Stream.of(InetAddress.getAllByName(seed.getHostString()))
              .allMatch(
                  address ->
                      address.equals(clusterSettings.advertise())
                          || (address.isLoopbackAddress()
                              && clusterSettings.bind().isAnyLocalAddress()));
    } catch (UnknownHostException perhapsAPeer) {
      return false;
    }
  }
}
