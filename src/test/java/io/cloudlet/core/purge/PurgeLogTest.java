package io.cloudlet.core.purge;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.PurgeStatus;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.rig.Heads;
import io.cloudlet.rig.PurgeLogs;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PurgeLogTest {
  private static final Duration DAY = Duration.ofDays(1);
  private static final ResponseHead HEAD =
      Heads.response(200, "Cache-Control: max-age=60 + Surrogate-Key: news sport + Cache-Tag: a,b");

  private long now = Heads.NOW;
  private final InstantSource clock = () -> Instant.ofEpochMilli(now);
  private final List<StoredPurges.JournalLine> log = new ArrayList<>();
  private final PurgeLog a = PurgeLogs.open(log, Long.MAX_VALUE / 8, clock);
  private final PurgeLog b = open();

  private PurgeLog open() {
    return PurgeLogs.open(new ArrayList<>(), Long.MAX_VALUE / 8, clock);
  }

  private static PurgeScope url(String url) {
    return new PurgeScope(List.of(url), List.of(), List.of());
  }

  private static void tell(PurgeLog from, PurgeLog to) {
    to.merge(from.deltaFor(to.epoch().known()));
  }

  private String fateOf(PurgeLog purgeLog, String url, ResponseHead head) {
    ResponseHead judged = purgeLog.epoch().applyPurges(url, head, now);
    return judged == null ? "gone" : Objects.toString(PurgeStatus.in(judged), "kept");
  }

  @ParameterizedTest
  @CsvSource({
    "/a, , , /a, gone",
    "/a, , , /ab, kept",
    "/a, , , /a#v/4, gone",
    ", /a, , /ab, gone",
    ", /ab, , /a, kept",
    ", , sport, /x, gone",
    ", , b, /x, gone",
    ", , new, /x, kept"
  })
  void aPurgeCoversOnlyWhatItNamesAndWhatCameBefore(
      String url, String prefix, String tag, String held, String fate) {
    ResponseHead before = a.epoch().stamp(HEAD);
    a.issue(
        "",
        PurgeMode.HARD,
        new PurgeScope(
            Stream.ofNullable(url).toList(),
            Stream.ofNullable(prefix).toList(),
            Stream.ofNullable(tag).toList()));
    now -= DAY.toMillis();

    assertThat(fateOf(a, held, before)).isEqualTo(fate);
    assertThat(fateOf(a, held, a.epoch().stamp(HEAD))).isEqualTo("kept");
    assertThat(fateOf(PurgeLogs.open(log, Long.MAX_VALUE, clock), held, before))
        .as("after a restart")
        .isEqualTo(fate);
  }

  @Test
  void aCopyIsRefusedOnlyIfAPurgeThatItsHolderLacksCoversIt() {
    a.issue("", PurgeMode.HARD, url("/a"));
    assertThat(a.epoch().accept("/a", b.epoch().withVersionVector(HEAD))).isNull();
    assertThat(a.epoch().accept("/other", b.epoch().withVersionVector(HEAD))).isNotNull();

    tell(a, b);
    assertThat(fateOf(a, "/a", a.epoch().accept("/a", b.epoch().withVersionVector(HEAD))))
        .isEqualTo("kept");
  }

  @Test
  void nodesThatHeardOneEventPurgeOnce() {
    a.issue("event", PurgeMode.HARD, url("/a"));
    b.issue("event", PurgeMode.HARD, url("/a"));
    ResponseHead refetched = b.epoch().stamp(HEAD);
    tell(a, b);
    b.issue("event", PurgeMode.HARD, url("/a"));

    assertThat(fateOf(b, "/a", refetched)).isEqualTo("kept");
    assertThat(b.epoch().known().includes(a.epoch().known())).isTrue();
  }

  @Test
  void whoeverMissedARetiredPurgeMustConfirmEverything() {
    ResponseHead held = b.epoch().stamp(HEAD);
    PurgeEpoch beforeThePurge = a.epoch();
    a.issue("", PurgeMode.HARD, url("/a"));
    now += 2 * DAY.toMillis();
    a.retire(a.epoch().number(), DAY);
    tell(a, b);

    assertThat(a.liveRecords()).isZero();
    assertThat(beforeThePurge.isUnpurged("/a", HEAD))
        .as("a fetch that outlasted the mark")
        .isFalse();
    assertThat(fateOf(b, "/other", held)).isEqualTo("MISSED");
  }

  @Test
  void aKnownSoftPurgeIsMoreThanADoubtInEitherOrder() {
    ResponseHead held = a.epoch().stamp(HEAD);
    a.recordMissedPurges();
    ResponseHead doubted = a.epoch().applyPurges("/a", held, now);
    assertThat(PurgeStatus.isOnlyInDoubt(doubted)).isTrue();
    assertThat(a.epoch().applyPurges("/a", doubted, now)).isEqualTo(doubted);

    a.issue("", PurgeMode.SOFT, url("/a"));
    assertThat(PurgeStatus.isOnlyInDoubt(a.epoch().applyPurges("/a", held, now))).isFalse();
    assertThat(PurgeStatus.isOnlyInDoubt(a.epoch().applyPurges("/a", doubted, now))).isFalse();
  }

  @Test
  void purgeRecordsAndSourcesStayBounded() {
    PurgeLog small = PurgeLogs.open(new ArrayList<>(), 20_000, clock);
    ResponseHead held = small.epoch().stamp(HEAD);
    for (int life = 0; life < 300; life++) {
      PurgeLog other = open();
      tell(small, other);
      other.issue("", PurgeMode.HARD, url("/" + life));
      tell(other, small);
      if (life % 50 == 0) {
        small.retire(0, DAY);
      }
    }
    assertThat(small.liveRecords()).isLessThan(30);
    assertThat(small.epoch().known().counts()).hasSizeLessThan(200);
    assertThat(fateOf(small, "/0", held)).isEqualTo("MISSED");
  }

  @Property(seed = "5", tries = 300)
  void noNodeKeepsAVersionOlderThanAPurgeThatItKnowsOf(@ForAll long seed) {
    Random random = new Random(seed);
    List<List<StoredPurges.JournalLine>> logs =
        Stream.<List<StoredPurges.JournalLine>>generate(ArrayList::new).limit(3).toList();
    List<PurgeLog> nodes =
        logs.stream()
            .map(lines -> PurgeLogs.open(lines, 1 << 30, clock))
            .collect(Collectors.toCollection(ArrayList::new));
    ResponseHead[] held = new ResponseHead[3];
    int[] purgedThrough = new int[3];
    int version = 0;
    for (int step = 0; step < 80; step++) {
      int one = random.nextInt(3);
      int other = random.nextInt(3);
      PurgeLog node = nodes.get(one);
      now += random.nextInt(2001) - 1000;
      switch (random.nextInt(6)) {
        case 0 -> {
          purgedThrough[one] = ++version;
          node.issue("", random.nextBoolean() ? PurgeMode.HARD : PurgeMode.SOFT, url("/a"));
        }
        case 1 -> held[one] = node.epoch().stamp(HEAD.with(Headers.of("Version", "" + version)));
        case 2 -> {
          tell(nodes.get(other), node);
          purgedThrough[one] = Math.max(purgedThrough[one], purgedThrough[other]);
        }
        case 3 -> {
          ResponseHead theirs =
              held[other] == null
                  ? null
                  : nodes.get(other).epoch().applyPurges("/a", held[other], now);
          held[one] =
              theirs == null
                  ? null
                  : node.epoch().accept("/a", nodes.get(other).epoch().withVersionVector(theirs));
        }
        case 4 -> nodes.set(one, PurgeLogs.open(logs.get(one), 1 << 30, clock));
        default -> {
          held[one] = held[one] == null ? null : node.epoch().applyPurges("/a", held[one], now);
          node.retire(node.epoch().number(), Duration.ZERO);
        }
      }
      if (held[one] != null && fateOf(nodes.get(one), "/a", held[one]).equals("kept")) {
        assertThat(Integer.parseInt(held[one].headers().get("version")))
            .isGreaterThanOrEqualTo(purgedThrough[one]);
      }
    }
  }
}
