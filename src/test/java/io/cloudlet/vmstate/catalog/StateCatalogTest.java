package io.cloudlet.vmstate.catalog;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.chunk.Sha256;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class StateCatalogTest {
  private static final StateName NAME = new StateName("alice", "disk");
  private static final long WEEK = 7 * 86_400_000L;
  private static final long NOW = 1_800_000_000_000L;

  @TempDir Path folder;
  private long nanos;

  private static StateVersion content(int id, long modified, long ttl) {
    Sha256 hash = new Sha256(id, 0, 0, 0);
    return new StateVersion(1, 1, 1, hash, hash, modified, ttl == 0 ? 0 : modified + ttl);
  }

  private StateCatalog open(String node) throws IOException {
    return open(node, false);
  }

  private StateCatalog open(String node, boolean hasPacks) throws IOException {
    StateCatalog catalog =
        new StateCatalog(Files.createDirectories(folder.resolve(node)), () -> nanos);
    catalog.recover(hasPacks);
    return catalog;
  }

  private static StateRecord write(
      StateCatalog node, StateName name, StateVersion content, long now) {
    StateRecord state = node.next(name, node.get(name), content, now);
    node.write(state);
    return state;
  }

  private static StateRecord write(StateCatalog node, int id, long now) {
    return write(node, NAME, content(id, now, 0), now);
  }

  private static void exchange(StateCatalog... nodes) {
    for (int round = 0; round < 2; round++) {
      for (StateCatalog from : nodes) {
        Stream.of(nodes).forEach(to -> to.merge(List.copyOf(from.after(""))));
      }
    }
    assertThat(Stream.of(nodes).map(StateCatalog::digest).distinct()).hasSize(1);
  }

  private static List<Long> kept(StateCatalog node) {
    return node.live().map(state -> state.content().sha256().first()).toList();
  }

  private void run(StateCatalog node, int seconds) {
    for (int second = 0; second < seconds; second++) {
      nanos += 1_000_000_000;
      node.tick();
    }
    // A tick saves in the background, which must not outlast the test.
    node.saveTimers();
  }

  @Test
  void nodesAgreeInWhateverOrderTheyHear() throws IOException {
    StateRecord first = write(open("writer"), 1, 1000);
    StateRecord repacked = first.repacked(new Sha256(2, 0, 0, 0));
    StateRecord readWhileAway = first.with(new StateRecord.FirstReads(9, List.of(3)));
    StateCatalog one = open("one");
    StateCatalog other = open("other");
    one.merge(List.of(first, repacked, readWhileAway));
    other.merge(List.of(readWhileAway, repacked, first));
    assertThat(open("one").get(NAME)).isEqualTo(other.get(NAME)).isEqualTo(repacked);
    assertThat(open("one").digest()).isEqualTo(other.digest()).isNotZero();
  }

  @Test
  void aDeletionWinsEvenIfItsNodesClockIsBehind() throws IOException {
    StateRecord first = write(open("writer"), 1, 1000);
    StateCatalog a = open("a");
    a.merge(List.of(a.next(NAME, first, null, 10)));
    a.merge(List.of(first.repacked(new Sha256(2, 0, 0, 0))));
    assertThat(open("a").live()).isEmpty();
  }

  @Test
  void anExpiryNeverBeatsALaterWrite() throws IOException {
    StateCatalog a = open("a");
    StateRecord first = write(a, NAME, content(1, 1000, 1000), 1000);
    StateRecord second = write(a, 2, 1000);
    a.merge(List.of(first.expired()));
    assertThat(open("a").live()).containsExactly(second);
  }

  @ParameterizedTest
  @ValueSource(longs = {1, NOW, 2 * NOW})
  void aTtlIsRunningTimeAcrossRestartsWhateverTheWritersClockSaid(long clock) throws IOException {
    StateCatalog a = open("a");
    StateRecord state = write(a, NAME, content(1, clock, 20_000), clock);
    run(a, 12);
    a.saveTimers();
    nanos = -nanos;
    a = open("a");
    run(a, 7);
    assertThat(a.contentOf(a.get(NAME))).isNotNull();
    run(a, 1);
    assertThat(a.get(NAME)).isEqualTo(state.expired());
  }

  @Test
  void aJumpOfTheMonotonicClockEndsNoTtl() throws IOException {
    StateCatalog a = open("a");
    write(a, NAME, content(1, NOW, WEEK), NOW);
    nanos += Duration.ofDays(8).toNanos();
    run(a, 1);
    assertThat(kept(a)).containsExactly(1L);
  }

  @Test
  void aTtlStartsAnewIfItsAgeIsDamaged() throws IOException {
    StateCatalog a = open("a");
    write(a, NAME, content(1, NOW, 5000), NOW);
    run(a, 2);
    a.saveTimers();
    Path ages = folder.resolve("a/ttl-ages");
    Files.writeString(ages, Files.readString(ages).replace(":2000", ":9000"));
    a = open("a");
    run(a, 4);
    assertThat(kept(a)).containsExactly(1L);
    run(a, 1);
    assertThat(kept(a)).isEmpty();
  }

  @Test
  void aWriteThatKnewOfAnotherReplacesItHoweverManyCameBetween() throws IOException {
    StateCatalog ahead = open("ahead");
    StateCatalog behind = open("behind");
    StateCatalog away = open("away");
    write(ahead, 1, NOW + WEEK);
    exchange(ahead, behind, away);
    for (int id = 2; id <= 40; id++) {
      write(id % 2 == 0 ? behind : ahead, id, id % 2 == 0 ? 1 : NOW + WEEK);
      exchange(ahead, behind);
    }
    exchange(away, ahead, behind);
    assertThat(kept(away)).containsExactly(40L);
  }

  @ParameterizedTest
  @ValueSource(longs = {-NOW, -WEEK, 0, WEEK})
  void concurrentWritesAreBothKeptUntilOneIsDeleted(long skew) throws IOException {
    StateCatalog a = open("a");
    StateCatalog b = open("b");
    write(a, 1, NOW);
    exchange(a, b);
    StateRecord ofA = write(a, 2, NOW + 1);
    StateRecord ofB = write(b, 3, NOW + 1 + skew);
    exchange(a, b);
    assertThat(kept(open("a"))).containsExactlyInAnyOrder(2L, 3L);
    StateName copy = a.live().map(StateRecord::name).toList().get(1);
    assertThat(copy.isConflictCopy()).isTrue();
    write(b, copy, null, 0);
    b.merge(List.of(ofA, ofB));
    exchange(a, b);
    assertThat(a.live()).extracting(StateRecord::name).containsExactly(NAME);
  }

  @Test
  void aSecondConflictIsKeptAfterTheFirstWasResolved() throws IOException {
    StateCatalog a = open("a");
    StateCatalog b = open("b");
    write(a, 1, NOW + WEEK);
    StateRecord loser = write(b, 2, NOW);
    exchange(a, b);
    write(a, 3, NOW + 2 * WEEK);
    write(b, 4, NOW);
    write(b, loser.conflictCopy().name(), null, NOW);
    exchange(a, b);
    assertThat(kept(a)).containsExactly(3L, 4L);
  }

  @Test
  void aDeletionTakesNoWriteOfWhichItDidNotKnow() throws IOException {
    StateCatalog a = open("a");
    StateCatalog b = open("b");
    write(a, 1, NOW);
    exchange(a, b);
    write(a, NAME, null, NOW + WEEK);
    write(b, 2, NOW + 1);
    exchange(a, b);
    assertThat(kept(a)).containsExactly(2L);
  }

  @Test
  void aClonedFolderAndAWipedOneWriteAsOtherNodes() throws IOException {
    StateCatalog a = open("a");
    write(a, 1, NOW);
    Files.copy(
        folder.resolve("a/states"),
        Files.createDirectory(folder.resolve("clone")).resolve("states"));
    StateCatalog clone = open("clone");
    StateCatalog wiped = open("wiped");
    write(a, 2, NOW);
    write(clone, 3, NOW);
    write(wiped, 4, 1);
    exchange(a, clone, wiped);
    assertThat(kept(a)).containsExactlyInAnyOrder(2L, 3L, 4L);
  }

  @Test
  void writesOfTheFirstReleaseReplaceAndAreReplacedWithoutAConflict() throws IOException {
    StateCatalog a = open("a");
    StateCatalog away = open("away");
    write(a, 1, NOW);
    List<StateRecord> old = new ArrayList<>();
    for (int id = 2; id <= 3; id++) {
      old.add(
          new StateRecord(
              NAME,
              NOW + id,
              UUID.randomUUID().toString(),
              0,
              content(id, NOW, 0),
              StateRecord.FirstReads.NONE));
    }
    away.merge(old.subList(0, 1));
    a.merge(old);
    write(a, 4, 1);
    exchange(a, away);
    assertThat(kept(away)).containsExactly(4L);
  }

  @Test
  void aHandoffKnowsWhichSiteWroteOnTheOthersVersion() throws IOException {
    StateCatalog home = open("home");
    StateCatalog away = open("away");
    StateRecord first = write(home, 1, NOW + WEEK);
    StateRecord copied = away.next(NAME, null, first.content(), NOW, first);
    away.write(copied);
    StateRecord changedAway = write(away, 2, NOW);
    StateRecord changedAtHome = write(home, 3, NOW + WEEK);
    assertThat(changedAway.descendsFrom(first)).isTrue();
    assertThat(first.descendsFrom(changedAway)).isFalse();
    assertThat(changedAtHome.descendsFrom(copied)).isTrue();
    assertThat(changedAtHome.descendsFrom(changedAway)).isFalse();
    assertThat(changedAway.descendsFrom(changedAtHome)).isFalse();
  }

  private Path listOfTwo() throws IOException {
    StateCatalog a = open("a");
    write(a, 1, NOW);
    write(a, new StateName("bob", "disk"), content(2, NOW, 0), NOW);
    return folder.resolve("a/states");
  }

  private static void damage(Path file, String how) throws IOException {
    String text = Files.readString(file);
    switch (how) {
      case "missing" -> Files.delete(file);
      case "empty" -> Files.writeString(file, "");
      case "zeroed" -> Files.write(file, new byte[text.length()]);
      case "heading" -> Files.writeString(file, "x" + text);
      case "cut" ->
          Files.writeString(file, text.substring(0, text.lastIndexOf('\n', text.length() - 2) + 1));
      default -> Files.writeString(file, text.replace("alice", "alize"));
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"missing", "empty", "zeroed", "heading", "line", "cut"})
  void theListOutlastsTheLossOfEitherFile(String how) throws IOException {
    Path file = listOfTwo();
    damage(file.resolveSibling("states.copy"), how);
    assertThat(open("a", true).fault()).isEmpty();
    damage(file, how);
    StateCatalog a = open("a", true);
    assertThat(kept(a)).containsExactly(1L, 2L);
    assertThat(a.fault().isEmpty()).isEqualTo(how.equals("cut"));
  }

  @ParameterizedTest
  @CsvSource({"missing,0", "empty,0", "zeroed,0", "line,1"})
  void withoutACopyTheSoundLinesAreKeptAndTheSweepWaitsForTheOperator(String how, int sound)
      throws IOException {
    Path file = listOfTwo();
    Files.delete(file.resolveSibling("states.copy"));
    damage(file, how);
    open("a", true);
    StateCatalog a = open("a", true);
    assertThat(a.live()).hasSize(sound);
    assertThat(a.fault().orElseThrow()).contains("states.damaged");
    Files.delete(file.resolveSibling("states.damaged"));
    assertThat(a.fault()).isEmpty();
  }

  @Test
  void aListThatIsDeletedUnderTheNodeIsWrittenAgain() throws IOException {
    StateCatalog a = open("a");
    write(a, 1, NOW);
    Files.delete(folder.resolve("a/states"));
    write(a, 2, NOW);
    assertThat(open("a", true).fault()).isEmpty();
  }

  @Test
  void theLongestNameHasAConflictCopy() {
    assertThat(new StateName("", "x".repeat(128)).forConflict("writer").isConflictCopy()).isTrue();
  }

  @ParameterizedTest
  @ValueSource(strings = {"", ".", "..", "../x", "a/b", "a\\b", "-x", "a b", "a\n", "é"})
  void refusesAName(String name) {
    assertThatThrownBy(() -> new StateName("", name)).hasMessageContaining("letters, digits");
  }

  @Test
  void aRefusedWriteStopsCollectionUntilTheCatalogIsRewrittenWithoutIt() throws IOException {
    StateCatalog a = open("a");
    StateRecord acknowledged = write(a, 1, 1000);
    Files.delete(folder.resolve("a/states"));
    Path blocker = Files.createDirectory(folder.resolve("a/states.new"));

    assertThatThrownBy(() -> write(a, 2, 2000)).isInstanceOf(Problem.class);
    assertThat(a.fault()).isPresent();

    Files.delete(blocker);
    assertThat(a.merge(List.of())).isTrue();
    assertThat(a.fault()).isEmpty();
    assertThat(open("a").live()).containsExactly(acknowledged);
  }
}
