package io.cloudlet.vmstate.catalog;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.vmstate.chunk.Sha256;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What a catalog does with the loser of a conflict when it has a conflict copy already. */
class ConflictCopyTest {
  private static final StateName NAME = new StateName("alice", "disk");

  @TempDir Path folder;

  private StateCatalog open(String node) throws IOException {
    StateCatalog catalog = new StateCatalog(Files.createDirectories(folder.resolve(node)), () -> 0);
    catalog.recover(false);
    return catalog;
  }

  private static StateRecord write(StateCatalog node, StateName name, long now) {
    Sha256 hash = new Sha256(now, 0, 0, 0);
    StateRecord state =
        node.next(name, node.get(name), new StateVersion(1, 1, 1, hash, hash, now, 0), now);
    node.write(state);
    return state;
  }

  // The packs of the older layout may have been collected by then.
  @Test
  void theCopyTakesTheLosersLatestLayoutInEitherOrder() throws IOException {
    StateRecord loser = write(open("away"), NAME, 1);
    StateRecord repacked = loser.repacked(new Sha256(9, 0, 0, 0));
    StateCatalog node = open("node");
    write(node, NAME, 2);

    for (StateRecord heard : List.of(loser, repacked, loser)) {
      node.merge(List.of(heard));
    }

    assertThat(node.get(loser.conflictCopy().name())).isEqualTo(repacked.conflictCopy());
  }

  @Test
  void anEarlierVersionOfWhatIsKeptGetsNoCopy() throws IOException {
    StateCatalog away = open("away");
    StateRecord earlier = write(away, NAME, 1);
    StateRecord later = write(away, NAME, 2);
    StateCatalog node = open("node");
    StateRecord winner = write(node, NAME, 3);

    node.merge(List.of(later));
    node.merge(List.of(earlier));

    assertThat(node.live()).containsExactly(winner, later.conflictCopy());
  }

  @Test
  void longNamesThatDifferOnlyAtTheEndEachKeepTheirLoser() throws IOException {
    StateName one = new StateName("", "x".repeat(127) + "1");
    StateName other = new StateName("", "x".repeat(127) + "2");
    StateCatalog away = open("away");
    StateRecord first = write(away, one, 1);
    StateRecord second = write(away, other, 2);
    StateCatalog node = open("node");
    write(node, one, 3);
    write(node, other, 4);

    node.merge(List.of(second));
    node.merge(List.of(first));

    assertThat(node.live()).contains(first.conflictCopy(), second.conflictCopy());
  }
}
