package io.cloudlet.app.node;

import io.cloudlet.cluster.Cluster;
import io.cloudlet.cluster.Member;
import io.cloudlet.config.SettingParsers;
import io.cloudlet.config.UsageException;
import io.quarkus.runtime.Quarkus;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import org.jboss.logging.Logger;

/**
 * Keeps two nodes of a site from using the same name, as happens when a machine is cloned. Purges
 * and events identify their sender by name, so each of the two would miss some. The node that
 * joined later stops.
 */
record NodeNameCheck(Cluster cluster) {
  private static final Duration PING_TIMEOUT = Duration.ofSeconds(3);
  private static final int EXIT_STATUS = 2;

  /** Checks the name at startup. It blocks, and throws a {@link UsageException} on a clash. */
  void require() {
    clash()
        .ifPresent(
            cause -> {
              throw new UsageException(cause);
            });
  }

  /**
   * Stops the process on a clash that shows only later, as when the network came up after both
   * nodes. It blocks.
   */
  void stopOnClash() {
    clash()
        .ifPresent(
            cause -> {
              Logger.getLogger(NodeNameCheck.class).error(cause);
              Quarkus.asyncExit(EXIT_STATUS);
            });
  }

  // An earlier process of this node may still be listed as a member, but it does not respond.
  private Optional<String> clash() {
    Member self = cluster.membership().self();
    return cluster.membership().olderNamesakes().stream()
        .filter(other -> !other.host().equals(self.host()) || other.peerPort() != self.peerPort())
        .filter(
            other ->
                cluster
                    .ping(other)
                    .thenApply(responded -> true)
                    .completeOnTimeout(false, PING_TIMEOUT.toMillis(), TimeUnit.MILLISECONDS)
                    .exceptionally(stopping -> false)
                    .join())
        .findFirst()
        .map(
            other ->
                "--node: the site already has a node named '%s', at %s; give this one another name"
                    .formatted(
                        other.name(), SettingParsers.authority(other.host(), other.peerPort())));
  }
}
