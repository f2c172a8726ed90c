package io.cloudlet.discovery;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.cluster.Member;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.stream.Stream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;

class DirectoryRulesTest {
  private static final List<Long> MEMBERS = List.of(1L, 2L, 3L);
  private static final long NOW = 1000;

  private static DirectoryEntry claim(
      DirectoryEntry listing, long member, String variant, Long... ignored) {
    return new LeaseClaim(member, variant, MEMBERS, List.of(ignored), NOW).apply("url", listing);
  }

  private static DirectoryEntry declare(DirectoryEntry listing, long member, HolderRow... copies) {
    return new HoldingsUpdate(member, List.of(copies), false, MEMBERS).apply("url", listing);
  }

  private static HolderRow fresh(long member) {
    return new HolderRow(member, false, "", NOW + 1);
  }

  @Test
  void onlyTheFirstClaimantGetsALeaseUntilAnotherHasAskedItInVain() {
    DirectoryEntry leased = claim(claim(null, 1, "*"), 2, "*");
    assertThat(leased.rows()).containsExactly(HolderRow.leaseOf(1));
    assertThat(claim(leased, 2, "*", 1L).rows()).contains(HolderRow.leaseOf(2));
    assertThat(declare(leased, 1)).isNull();
  }

  @Test
  void aStaleCopyAnotherVariantOrAFormerMemberWithholdsNoLease() {
    for (HolderRow row :
        List.of(
            new HolderRow(1, false, "", NOW),
            new HolderRow(1, false, "x=1", NOW + 1),
            fresh(9),
            HolderRow.leaseOf(9))) {
      assertThat(claim(new DirectoryEntry(List.of(row)), 2, "x=2").rows())
          .contains(HolderRow.leaseOf(2));
    }
    assertThat(claim(declare(null, 1, fresh(1)), 2, "x=2").rows()).containsExactly(fresh(1));
  }

  @Property(seed = "5")
  void exactlyOneHolderIsPrimaryAndDeclaringTwiceChangesNothing(@ForAll long seed) {
    Random random = new Random(seed);
    DirectoryEntry listing = null;
    Set<Long> holders = new HashSet<>();
    for (int step = 0; step < 20; step++) {
      long member = 1L + random.nextInt(3);
      HolderRow[] copies =
          random.nextBoolean()
              ? new HolderRow[0]
              : new HolderRow[] {new HolderRow(member, false, "", NOW + random.nextInt(2))};
      DirectoryEntry next = declare(claim(listing, member, "*"), member, copies);
      assertThat(declare(next, member, copies)).isEqualTo(next);
      if (copies.length == 0) {
        holders.remove(member);
      } else {
        holders.add(member);
      }
      assertThat(holders.stream().filter(holder -> next.isPrimary(holder, "", NOW)))
          .hasSize(Math.min(1, holders.size()));
      listing = next;
    }
  }

  @Test
  void peersRankByLinkCostThenByRoundTripAndOnePauseDoesNotReorderThem() {
    List<Member> others =
        Stream.of("far", "near", "dear", "unmeasured")
            .map(name -> new Member(name.hashCode(), name, "", 0))
            .toList();
    Peers peers = new Peers(new Member(0, "self", "", 0), () -> others, Map.of("dear", 3.0));
    peers.probeSucceeded(others.get(0), 5);
    peers.probeSucceeded(others.get(1), 1);
    peers.probeSucceeded(others.get(1), 900);
    peers.probeSucceeded(others.get(2), 0.1);
    assertThat(peers.nearestFirst())
        .extracting(link -> link.member().name())
        .containsExactly("near", "far", "unmeasured", "dear");
  }

  @Test
  void aLostConnectionIsNotHeldAgainstAPeerIfEitherSideIsLeaving() {
    Member failing = new Member(1, "failing", "", 0);
    Member sound = new Member(2, "sound", "", 0);
    Member gone = new Member(3, "gone", "", 0);
    Peers peers = new Peers(new Member(0, "self", "", 0), () -> List.of(failing, sound), Map.of());
    peers.suspect(failing, "closed");
    peers.suspect(gone, "closed");
    peers.stop();
    peers.suspect(sound, "closed");
    assertThat(Stream.of(failing, sound, gone).filter(peers::isSuspect)).containsExactly(failing);
  }
}
