package io.cloudlet.proxy.fill;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.Variants;
import io.cloudlet.core.purge.PurgeLog;
import io.cloudlet.core.purge.PurgeMode;
import io.cloudlet.core.purge.PurgeScope;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.Client;
import io.cloudlet.rig.Heads;
import io.cloudlet.rig.PurgeLogs;
import java.io.IOException;
import java.time.Instant;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Which requests share a fetch, and when its lease is given back. */
class RequestCollapserTest {
  private static final String URL = "http://origin/a";

  private final List<String> released = new ArrayList<>();
  private final RequestCollapser collapser = new RequestCollapser(released::add);
  private final PurgeLog purgeLog =
      PurgeLogs.open(new ArrayList<>(), 1 << 20, InstantSource.fixed(Instant.EPOCH));

  private CacheRequest request(String url, String headers) {
    return new CacheRequest(
        url, url, Heads.headers(headers), Client.NONE, Heads.NOW, purgeLog.epoch());
  }

  private CacheRequest request() {
    return request(URL, null);
  }

  private void purge(String url) {
    purgeLog.issue("", PurgeMode.HARD, new PurgeScope(List.of(url), List.of(), List.of()));
  }

  @Test
  void aRequestJoinsTheNewestSuitableFetchOfItsUrlOrLeadsItsOwn() {
    SharedFetch older = collapser.lead(request());
    SharedFetch newer = collapser.lead(request());

    assertThat(collapser.joinOrLead(request(), any -> true))
        .isEqualTo(new RequestCollapser.Participation(newer, false));
    assertThat(collapser.joinOrLead(request(), older::equals).sharedFetch()).isSameAs(older);
    assertThat(collapser.joinOrLead(request(URL + "2", null), any -> true).leads()).isTrue();
    assertThat(collapser.of(URL)).containsExactly(newer, older);
  }

  @Test
  void onlyAFetchThatAskedTheDirectoryReleasesTheLeaseAndOnlyOnce() {
    SharedFetch plain = collapser.lead(request());
    assertThat(collapser.needsLease(URL)).isFalse();
    SharedFetch claiming = collapser.lead(request());
    claiming.markLeaseRequested();
    plain.end();
    assertThat(collapser.needsLease(URL)).isTrue();
    assertThat(released).isEmpty();

    claiming.fail(new IOException("reset"));
    assertThat(collapser.needsLease(URL)).isFalse();
    claiming.end();
    assertThat(released).containsExactly(URL);
  }

  @Test
  void anInvalidatedFetchCannotBeJoinedAndLeavesItsSuccessorAlone() {
    SharedFetch before = collapser.lead(request());
    collapser.outdate(URL);
    RequestCollapser.Participation after = collapser.joinOrLead(request(), any -> true);
    before.end();

    assertThat(before.isOutdated()).isTrue();
    assertThat(after.leads()).isTrue();
    assertThat(after.sharedFetch().isOutdated()).isFalse();
    assertThat(collapser.of(URL)).containsExactly(after.sharedFetch());
  }

  @Test
  void aUrlIsPromisedOnceAndOnlyTheFirstReaderCountsItsOriginBytes() {
    SharedFetch promised = collapser.promise(request(), () -> {});

    assertThat(promised.isWanted()).isFalse();
    assertThat(collapser.promise(request(), () -> {})).isNull();
    assertThat(promised.claimOriginBytes()).isTrue();
    assertThat(promised.claimOriginBytes()).isFalse();
    assertThat(collapser.lead(request()).claimOriginBytes()).isFalse();
  }

  @ParameterizedTest
  @CsvSource({
    ", , true",
    "Cache-Control: no-store, , false",
    "Authorization: Bearer a, , false",
    "Authorization: Bearer a, Authorization: Bearer b, true",
    ", Authorization: Bearer b, true",
    "Authorization: AWS4-HMAC-SHA256 a, Authorization: Bearer b, false"
  })
  void aRequestWaitsOnlyForAFetchWhoseResponseIsLikelyToBeShared(
      String leader, String follower, boolean waits) {
    SharedFetch fetch = collapser.lead(request(URL, leader));

    assertThat(fetch.isWorthWaitingFor(request(URL, follower), "")).isEqualTo(waits);
  }

  @Test
  void onceAUrlIsKnownToVaryOnlyRequestsForTheSameVariantWait() {
    String variant = Variants.of(Headers.NONE, Heads.response(200, "Vary: Accept-Language"));
    SharedFetch fetch = collapser.lead(request(URL, "Accept-Language: fi"));

    assertThat(fetch.isWorthWaitingFor(request(URL, "Accept-Language: sv"), "")).isTrue();
    assertThat(fetch.isWorthWaitingFor(request(URL, "Accept-Language: sv"), variant)).isFalse();
    assertThat(fetch.isWorthWaitingFor(request(URL, "Accept-Language: fi"), variant)).isTrue();
  }

  @Test
  void aRequestThatArrivesAfterAPurgeOfItsUrlDoesNotWaitForAnOlderFetch() {
    SharedFetch fetch = collapser.lead(request());
    purge(URL + "2");

    assertThat(fetch.isWorthWaitingFor(request(), "")).isTrue();

    purge(URL);
    assertThat(fetch.isWorthWaitingFor(request(), "")).isFalse();
  }

  @Test
  void aHedgeIsSharedOnlyWithHedgesThatHaveTheSameHeaders() {
    CacheRequest same = request(URL, "Cookie: a");
    SharedFetch fetch = collapser.lead(same);
    assertThat(fetch.isHedgeLike(same, "")).isFalse();

    fetch.markAsHedge();
    assertThat(fetch.isWorthWaitingFor(same, "")).isFalse();
    assertThat(fetch.isHedgeLike(same, "")).isTrue();
    assertThat(fetch.isHedgeLike(request(URL, "Cookie: b"), "")).isFalse();
  }
}
