package io.cloudlet.vmstate.site;

import io.cloudlet.cluster.Wiring;
import io.cloudlet.delivery.exchange.Complaints;
import io.cloudlet.durable.StateFile;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Whether this node is alone by design, and so keeps one copy, or has merely lost its peers. */
public final class Company {
  private static final Complaints COMPLAINTS = new Complaints(Company.class);

  private final StateFile<Boolean> file;
  private final Crew crew;
  private final @Nullable Wiring wiring;
  private volatile boolean hasHadPeers;
  private volatile boolean saved;

  public Company(Path folder, Crew crew, @Nullable Wiring wiring) {
    Path path = folder.resolve("has-had-peers.json");
    file = new StateFile<>(path, Boolean.class);
    this.crew = crew;
    this.wiring = wiring;
    // The file is only ever written to say yes, so a damaged one says yes too.
    boolean exists = Files.exists(path);
    Optional<Boolean> read = file.read();
    hasHadPeers = read.orElse(exists);
    saved = read.orElse(false);
  }

  /** Blocks. */
  public void look() {
    if (crew.members().size() > 1) {
      hasHadPeers = true;
    }
    if (hasHadPeers && !saved) {
      try {
        file.write(true);
        saved = true;
      } catch (UncheckedIOException e) {
        COMPLAINTS.warn("Cannot note that this node has peers", e);
      }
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
