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
 * Keeps a copied machine from joining the site under its original's name. Purges and events go by
 * name, so each of the two would miss some. The one that joined later gives way.
 */
record UniqueName(Cluster cluster) {
  private static final Duration TIME_TO_ANSWER = Duration.ofSeconds(3);
  private static final int EXIT_STATUS = 2;

  /** For the start. Blocks, and throws a {@link UsageException}. */
  void require() {
    clash()
        .ifPresent(
            cause -> {
              throw new UsageException(cause);
            });
  }

  /** For two that meet only later, as when the network came up after them. Blocks. */
  void stopOnClash() {
    clash()
        .ifPresent(
            cause -> {
              Logger.getLogger(UniqueName.class).error(cause);
              Quarkus.asyncExit(EXIT_STATUS);
            });
  }

  // A former life of this node may still be listed, but it does not answer.
  private Optional<String> clash() {
    Member self = cluster.membership().self();
    return cluster.membership().olderNamesakes().stream()
        .filter(other -> !other.host().equals(self.host()) || other.peerPort() != self.peerPort())
        .filter(
            other ->
                cluster
                    .ping(other)
                    .thenApply(answered -> true)
                    .completeOnTimeout(false, TIME_TO_ANSWER.toMillis(), TimeUnit.MILLISECONDS)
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
