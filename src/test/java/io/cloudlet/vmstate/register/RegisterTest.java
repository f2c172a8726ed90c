package io.cloudlet.vmstate.register;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.cloudlet.vmstate.chunk.Hash;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RegisterTest {
  private static final StateName NAME = new StateName("alice", "disk");
  @TempDir Path folder;

  private static Content content(int manifest, long expires) {
    return new Content(1, 1, 1, new Hash(1, 1, 1, 1), new Hash(manifest, 0, 0, 0), 5, expires);
  }

  private Register open(String node) throws IOException {
    Register register = new Register(Files.createDirectories(folder.resolve(node)));
    register.recover();
    return register;
  }

  @Test
  void nodesAgreeInWhateverOrderTheyHear() throws IOException {
    State first = State.after(null, NAME, content(1, 0), 1000);
    State repacked = first.repacked(new Hash(2, 0, 0, 0));
    State readWhileAway = first.with(new State.FirstReads(9, List.of(3)));
    Register one = open("one");
    Register other = open("other");
    one.merge(List.of(first, repacked, readWhileAway));
    other.merge(List.of(readWhileAway, repacked, first));
    assertThat(open("one").get(NAME)).isEqualTo(other.get(NAME)).isEqualTo(repacked);
    assertThat(open("one").digest()).isEqualTo(other.digest()).isNotZero();
  }

  @Test
  void aDeletionWinsEvenIfItsNodesClockIsBehind() throws IOException {
    State first = State.after(null, NAME, content(1, 0), 1000);
    open("a")
        .merge(List.of(State.after(first, NAME, null, 10), first.repacked(new Hash(2, 0, 0, 0))));
    assertThat(open("a").live()).isEmpty();
  }

  @Test
  void anExpiryNeverBeatsALaterWrite() throws IOException {
    State first = State.after(null, NAME, content(1, 2000), 1000);
    State second = State.after(first, NAME, content(2, 0), 1000);
    assertThat(State.contentOf(first, 1999)).isNotNull();
    assertThat(State.contentOf(first, 2000)).isNull();
    open("a").merge(List.of(second, first.expired()));
    assertThat(open("a").get(NAME)).isEqualTo(second);
  }

  @Test
  void aDamagedListKeepsWhatCanBeReadAndStopsTheSweep() throws IOException {
    open("a")
        .merge(
            List.of(
                State.after(null, NAME, content(1, 0), 1),
                State.after(null, new StateName("bob", "disk"), content(2, 0), 1)));
    Path file = folder.resolve("a/states");
    Files.writeString(file, Files.readString(file).replace("alice", "alize"));
    open("a");
    assertThat(open("a").live()).hasSize(1);
    assertThat(open("a").doubt().orElseThrow()).contains("states.damaged");
  }

  @ParameterizedTest
  @ValueSource(strings = {"", ".", "..", "../x", "a/b", "a\\b", "-x", "a b", "a\n", "é"})
  void refusesAName(String name) {
    assertThatThrownBy(() -> new StateName("", name)).hasMessageContaining("letters, digits");
  }
}
