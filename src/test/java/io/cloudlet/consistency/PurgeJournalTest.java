package io.cloudlet.consistency;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.core.http.PurgeStatus;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.purge.PurgeLog;
import io.cloudlet.core.purge.PurgeMode;
import io.cloudlet.core.purge.PurgeScope;
import io.cloudlet.core.purge.StoredPurges;
import io.cloudlet.rig.Heads;
import io.cloudlet.rig.PurgeLogs;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PurgeJournalTest {
  private static final InstantSource CLOCK = InstantSource.fixed(Instant.ofEpochMilli(Heads.NOW));
  private static final ResponseHead HEAD = Heads.response(200, "Cache-Control: max-age=60");
  @TempDir Path folder;

  private static PurgeLog open(PurgeJournal journal) {
    return new PurgeLog(
        journal.read(false),
        new StoredPurges.Storage(journal::append, journal::rewrite, retired -> {}),
        1 << 20,
        CLOCK,
        () -> UUID.randomUUID().toString());
  }

  private static PurgeLog inMemory() {
    return PurgeLogs.open(new ArrayList<>(), 1 << 20, CLOCK);
  }

  private static void purge(PurgeLog purgeLog, String url) {
    purgeLog.issue(
        "event " + url, PurgeMode.HARD, new PurgeScope(List.of(url), List.of(), List.of()));
  }

  private static String fates(PurgeLog purgeLog, ResponseHead held) {
    return Stream.of("/1", "/2", "/3", "/other")
        .map(url -> purgeLog.epoch().applyPurges(url, held, Heads.NOW))
        .map(head -> head == null ? "gone" : PurgeStatus.isOnlyInDoubt(head) ? "doubt" : "kept")
        .collect(Collectors.joining(" "));
  }

  private static String damaged(String text, String how) {
    return switch (how) {
      case "torn later line" -> text + "12ab\0\0\n";
      case "no last line end" -> text.stripTrailing();
      case "cut in the last line" -> text.substring(0, text.length() - 9);
      case "cut before the last line" ->
          text.substring(0, text.stripTrailing().lastIndexOf('\n') + 1);
      case "altered in the middle" -> text.replace("/2", "/7");
      case "altered heading" -> text.replace("journal", "jou\0nal");
      case "altered base" -> text.replace("retiredThrough", "retiredThrougj");
      case "zeros" -> "\0".repeat(text.length());
      default -> throw new IllegalArgumentException(how);
    };
  }

  @ParameterizedTest
  @CsvSource({
    "torn later line, gone gone gone kept",
    "no last line end, gone gone gone kept",
    "cut in the last line, gone gone doubt doubt",
    "cut before the last line, gone gone doubt doubt",
    "altered in the middle, gone doubt gone doubt",
    "altered heading, gone gone gone doubt",
    "altered base, gone gone gone doubt",
    "zeros, doubt doubt doubt doubt"
  })
  void soundLinesAreKeptAndOnlyALossRaisesDoubt(String how, String expected) throws IOException {
    PurgeLog witness = inMemory();
    PurgeLog absent = inMemory();
    ResponseHead heldByAbsent = absent.epoch().stamp(HEAD);
    PurgeLog before;
    ResponseHead held;
    try (PurgeJournal journal = new PurgeJournal(folder)) {
      before = open(journal);
      held = before.epoch().stamp(HEAD);
      Stream.of("/1", "/2", "/3").forEach(url -> purge(before, url));
      witness.merge(before.deltaFor(witness.epoch().known()));
      journal.synced().join();
    }
    Path file = folder.resolve("marks");
    Files.writeString(file, damaged(Files.readString(file), how));

    try (PurgeJournal journal = new PurgeJournal(folder)) {
      PurgeLog after = open(journal);
      assertThat(fates(after, held)).isEqualTo(expected);
      assertThat(after.memory().equals(before.memory())).isEqualTo(expected.endsWith("kept"));

      absent.merge(after.deltaFor(absent.epoch().known()));
      assertThat(fates(absent, heldByAbsent)).isEqualTo(expected.replace("doubt", "kept"));
      assertThat(absent.epoch().known().includes(after.epoch().known())).isTrue();
      after.merge(witness.deltaFor(after.epoch().known()));
      assertThat(fates(after, held)).startsWith("gone gone gone");
      journal.synced().join();
    }
  }

  @Test
  void retiredPurgesReachAnAbsentNodeFromTheArchiveAlsoAfterARestart() {
    PurgeArchive archive = new PurgeArchive(folder, 1 << 20);
    PurgeLog purgeLog = PurgeLogs.open(new ArrayList<>(), false, 1 << 20, CLOCK, archive::add);
    PurgeLog absent = inMemory();
    ResponseHead held = absent.epoch().stamp(HEAD);
    for (String url : List.of("/1", "/2")) {
      purge(purgeLog, url);
      purgeLog.retire(purgeLog.epoch().number(), Duration.ofMillis(-1));
    }
    purge(purgeLog, "/3");
    archive.maintain((source, number) -> true);

    PurgeArchive reopened = new PurgeArchive(folder, 1 << 20);
    for (int letter = 0; letter < 3; letter++) {
      absent.merge(
          reopened.extend(purgeLog.deltaFor(absent.epoch().known()), absent.epoch().known()));
    }
    assertThat(fates(absent, held)).isEqualTo("gone gone gone kept");
    reopened.maintain((source, number) -> false);
    assertThat(folder).isEmptyDirectory();
  }

  @Test
  void aListOfMembersThatWasWrittenIsMissedOnlyInACluster() throws IOException {
    assertThat(new MemberFile(folder, true, false).isLost()).isFalse();
    assertThat(new MemberFile(folder, true, true).isLost()).isTrue();
    assertThat(new MemberFile(folder, false, true).isLost()).isFalse();
    new MemberFile(folder, false, false).ensureWritten();
    assertThat(new MemberFile(folder, true, true).isLost()).isFalse();
    Files.write(folder.resolve("members.json"), new byte[40]);
    assertThat(new MemberFile(folder, true, false).isLost()).isTrue();
  }
}
