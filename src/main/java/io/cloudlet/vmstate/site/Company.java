package io.cloudlet.vmstate.site;

import io.cloudlet.cluster.Wiring;
import io.cloudlet.durable.StateFile;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Whether this node is alone by design, and so keeps one copy, or has merely lost its peers. */
public final class Company {
  private final StateFile<Boolean> file;
  private final Crew crew;
  private final @Nullable Wiring wiring;
  private volatile boolean hasHadPeers;

  public Company(Path folder, Crew crew, @Nullable Wiring wiring) {
    file = new StateFile<>(folder.resolve("has-had-peers.json"), Boolean.class);
    this.crew = crew;
    this.wiring = wiring;
    hasHadPeers = file.read().orElse(false);
  }

  /** Blocks. */
  public void look() {
    if (!hasHadPeers && crew.members().size() > 1) {
      hasHadPeers = true;
      file.write(true);
    }
  }

  /** Blocks. */
  public boolean isAlone() {
    look();
    return wiring == null
        || (!hasHadPeers && wiring.seeds().stream().allMatch(seed -> isItself(seed, wiring)));
  }

  private static boolean isItself(InetSocketAddress seed, Wiring wiring) {
    try {
      return seed.getPort() == wiring.clusterPort()
          && Stream.of(InetAddress.getAllByName(seed.getHostString()))
              .allMatch(
                  address ->
                      address.equals(wiring.advertise())
                          || (address.isLoopbackAddress() && wiring.bind().isAnyLocalAddress()));
    } catch (UnknownHostException perhapsAPeer) {
      return false;
    }
  }
}
