package io.cloudlet.marks;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.Purged;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.rig.Heads;
import io.cloudlet.rig.Ledgers;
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

class LedgerTest {
  private static final Duration DAY = Duration.ofDays(1);
  private static final ReplyHead HEAD =
      Heads.reply(200, "Cache-Control: max-age=60 + Surrogate-Key: news sport + Cache-Tag: a,b");

  private long now = Heads.NOW;
  private final InstantSource clock = () -> Instant.ofEpochMilli(now);
  private final List<Ledger.Line> log = new ArrayList<>();
  private final Ledger a = Ledgers.open(log, Long.MAX_VALUE / 8, clock);
  private final Ledger b = open();

  private Ledger open() {
    return Ledgers.open(new ArrayList<>(), Long.MAX_VALUE / 8, clock);
  }

  private static Scope url(String url) {
    return new Scope(List.of(url), List.of(), List.of());
  }

  private static void tell(Ledger from, Ledger to) {
    to.merge(from.newsFor(to.epoch().known()));
  }

  private String fateOf(Ledger ledger, String url, ReplyHead head) {
    ReplyHead judged = ledger.epoch().judge(url, head, now);
    return judged == null ? "gone" : Objects.toString(Purged.in(judged), "kept");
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
  void aMarkCoversOnlyWhatItNamesAndWhatCameBefore(
      String url, String prefix, String tag, String held, String fate) {
    ReplyHead before = a.epoch().stamp(HEAD);
    a.issue(
        "",
        Force.HARD,
        new Scope(
            Stream.ofNullable(url).toList(),
            Stream.ofNullable(prefix).toList(),
            Stream.ofNullable(tag).toList()));
    now -= DAY.toMillis();

    assertThat(fateOf(a, held, before)).isEqualTo(fate);
    assertThat(fateOf(a, held, a.epoch().stamp(HEAD))).isEqualTo("kept");
    assertThat(fateOf(Ledgers.open(log, Long.MAX_VALUE, clock), held, before))
        .as("after a restart")
        .isEqualTo(fate);
  }

  @Test
  void n6ACopyIsRefusedOnlyIfAMarkThatItsHolderLacksCoversIt() {
    a.issue("", Force.HARD, url("/a"));
    assertThat(a.epoch().accept("/a", b.epoch().vouch(HEAD))).isNull();
    assertThat(a.epoch().accept("/other", b.epoch().vouch(HEAD))).isNotNull();

    tell(a, b);
    assertThat(fateOf(a, "/a", a.epoch().accept("/a", b.epoch().vouch(HEAD)))).isEqualTo("kept");
  }

  @Test
  void nodesThatHeardOneEventPurgeOnce() {
    a.issue("event", Force.HARD, url("/a"));
    b.issue("event", Force.HARD, url("/a"));
    ReplyHead refetched = b.epoch().stamp(HEAD);
    tell(a, b);
    b.issue("event", Force.HARD, url("/a"));

    assertThat(fateOf(b, "/a", refetched)).isEqualTo("kept");
    assertThat(b.epoch().known().includes(a.epoch().known())).isTrue();
  }

  @Test
  void n7WhoeverMissedARetiredMarkMustConfirmEverything() {
    ReplyHead held = b.epoch().stamp(HEAD);
    Epoch beforeThePurge = a.epoch();
    a.issue("", Force.HARD, url("/a"));
    now += 2 * DAY.toMillis();
    a.retire(a.epoch().number(), DAY);
    tell(a, b);

    assertThat(a.liveMarks()).isZero();
    assertThat(beforeThePurge.leavesAlone("/a", HEAD))
        .as("a fetch that outlasted the mark")
        .isFalse();
    assertThat(fateOf(b, "/other", held)).isEqualTo("MISSED");
  }

  @Test
  void aKnownSoftPurgeIsMoreThanADoubtInEitherOrder() {
    ReplyHead held = a.epoch().stamp(HEAD);
    a.missedSome();
    ReplyHead doubted = a.epoch().judge("/a", held, now);
    assertThat(Purged.isOnlyInDoubt(doubted)).isTrue();
    assertThat(a.epoch().judge("/a", doubted, now)).isEqualTo(doubted);

    a.issue("", Force.SOFT, url("/a"));
    assertThat(Purged.isOnlyInDoubt(a.epoch().judge("/a", held, now))).isFalse();
    assertThat(Purged.isOnlyInDoubt(a.epoch().judge("/a", doubted, now))).isFalse();
  }

  @Test
  void marksAndSourcesStayBounded() {
    Ledger small = Ledgers.open(new ArrayList<>(), 20_000, clock);
    ReplyHead held = small.epoch().stamp(HEAD);
    for (int life = 0; life < 300; life++) {
      Ledger other = open();
      tell(small, other);
      other.issue("", Force.HARD, url("/" + life));
      tell(other, small);
      if (life % 50 == 0) {
        small.retire(0, DAY);
      }
    }
    assertThat(small.liveMarks()).isLessThan(30);
    assertThat(small.epoch().known().counts()).hasSizeLessThan(200);
    assertThat(fateOf(small, "/0", held)).isEqualTo("MISSED");
  }

  @Property(seed = "5", tries = 300)
  void noNodeKeepsAVersionOlderThanAPurgeThatItKnowsOf(@ForAll long seed) {
    Random random = new Random(seed);
    List<List<Ledger.Line>> logs =
        Stream.<List<Ledger.Line>>generate(ArrayList::new).limit(3).toList();
    List<Ledger> nodes =
        logs.stream()
            .map(lines -> Ledgers.open(lines, 1 << 30, clock))
            .collect(Collectors.toCollection(ArrayList::new));
    ReplyHead[] held = new ReplyHead[3];
    int[] purgedThrough = new int[3];
    int version = 0;
    for (int step = 0; step < 80; step++) {
      int one = random.nextInt(3);
      int other = random.nextInt(3);
      Ledger node = nodes.get(one);
      now += random.nextInt(2001) - 1000;
      switch (random.nextInt(6)) {
        case 0 -> {
          purgedThrough[one] = ++version;
          node.issue("", random.nextBoolean() ? Force.HARD : Force.SOFT, url("/a"));
        }
        case 1 -> held[one] = node.epoch().stamp(HEAD.with(Fields.of("Version", "" + version)));
        case 2 -> {
          tell(nodes.get(other), node);
          purgedThrough[one] = Math.max(purgedThrough[one], purgedThrough[other]);
        }
        case 3 -> {
          ReplyHead theirs =
              held[other] == null ? null : nodes.get(other).epoch().judge("/a", held[other], now);
          held[one] =
              theirs == null
                  ? null
                  : node.epoch().accept("/a", nodes.get(other).epoch().vouch(theirs));
        }
        case 4 -> nodes.set(one, Ledgers.open(logs.get(one), 1 << 30, clock));
        default -> {
          held[one] = held[one] == null ? null : node.epoch().judge("/a", held[one], now);
          node.retire(node.epoch().number(), Duration.ZERO);
        }
      }
      if (held[one] != null && fateOf(nodes.get(one), "/a", held[one]).equals("kept")) {
        assertThat(Integer.parseInt(held[one].fields().get("version")))
            .isGreaterThanOrEqualTo(purgedThrough[one]);
      }
    }
  }
}
