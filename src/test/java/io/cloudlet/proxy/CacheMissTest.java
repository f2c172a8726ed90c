package io.cloudlet.proxy;

import static io.cloudlet.proxy.ScriptedOrigin.await;
import static io.cloudlet.rig.Waiting.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.cloudlet.cluster.Member;
import io.cloudlet.discovery.PeerCandidates;
import io.cloudlet.proxy.message.BodySource;
import io.cloudlet.proxy.message.CacheResult;
import io.cloudlet.proxy.message.CacheStatus;
import io.cloudlet.proxy.message.CacheStatus.Reason;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.peer.PeerResponse;
import io.cloudlet.replacement.Role;
import io.cloudlet.rig.Heads;
import io.cloudlet.rig.TestProxy;
import io.cloudlet.store.IndexEntry;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Where a miss gets its response, and what becomes of the stale copy that it started with. */
class CacheMissTest {
  private static final Member PEER = new Member(2, "b", "", 0);
  private static final String FRESH = "Cache-Control: max-age=60 + ETag: \"1\"";

  private ScriptedOrigin origin;
  private TestProxy proxy;

  @BeforeEach
  void start(@TempDir Path root) throws IOException {
    origin = new ScriptedOrigin(root);
    proxy = origin.proxy();
  }

  @AfterEach
  void stop() throws IOException {
    origin.close();
  }

  private Future<CacheResult> miss(String headers) {
    return proxy.call(
        () ->
            CacheLookup.find(
                proxy.context(), proxy.request("/a", headers), Promise.<Void>promise().future()));
  }

  private String bodyOf(Future<CacheResult> result) {
    return proxy.bodyOf(await(result).response());
  }

  private IndexEntry stored() {
    return proxy.call(() -> proxy.context().copies().find(proxy.request("/a", null)));
  }

  private void storeStale(String directives) {
    proxy.store("/a", "ETag: \"1\" + Cache-Control: max-age=60" + directives, "old", Role.PRIMARY);
    proxy.pass(Duration.ofSeconds(90));
  }

  private void assertNoFetchIsLeft() {
    eventually(() -> assertThat(proxy.shared().collapser().of(proxy.url("/a"))).isEmpty());
  }

  @Test
  void aPeersFreshCopySparesTheOriginAndIsStored() {
    proxy.listings.add(new PeerCandidates(List.of(PEER), 1, List.of()));
    proxy.peerResponses.put(PEER, new PeerResponse.PeerCopy(TestProxy.response(FRESH, "peer")));
    Future<CacheResult> result = miss(null);

    assertThat(await(result).cacheStatus().source()).isEqualTo(BodySource.PEER);
    assertThat(bodyOf(result)).isEqualTo("peer");
    assertNoFetchIsLeft();
    assertThat(stored()).isNotNull();
    assertThat(origin.requests()).isZero();
  }

  @ParameterizedTest
  @CsvSource({"max-age=60, true", "no-store, false"})
  void theOriginIsAskedAfterTheSiteAndOnlyAStorableResponseIsKept(String directive, boolean kept)
      throws InterruptedException {
    proxy.listings.add(new PeerCandidates(List.of(PEER), 1, List.of()));
    Future<CacheResult> result = miss(null);
    origin.respond(200, "Cache-Control: " + directive, "origin");

    assertThat(bodyOf(result)).isEqualTo("origin");
    assertThat(proxy.peersAsked()).containsExactly(PEER);
    assertNoFetchIsLeft();
    assertThat(stored() != null).isEqualTo(kept);
  }

  @Test
  void onlyIfCachedAsksTheSiteButNeverTheOrigin() {
    assertThatThrownBy(() -> await(miss("Cache-Control: only-if-cached")))
        .cause()
        .isInstanceOfSatisfying(
            Problem.class, problem -> assertThat(problem.status()).isEqualTo(504));

    assertThat(proxy.directoryCalls).isNotEmpty();
    assertThat(origin.requests()).isZero();
    assertNoFetchIsLeft();
  }

  @Test
  void aRequestThatMustRevalidateSkipsTheSite() throws InterruptedException {
    storeStale("");
    Future<CacheResult> result = miss("Cache-Control: no-cache");
    origin.respond(304, FRESH, "");

    assertThat(bodyOf(result)).isEqualTo("old");
    assertThat(proxy.directoryCalls).isEmpty();
  }

  @Test
  void a304MakesTheStoredCopyFreshAgain() throws InterruptedException {
    storeStale("");
    Future<CacheResult> result = miss(null);
    origin.respond(304, FRESH, "");

    assertThat(await(result).cacheStatus())
        .isEqualTo(new CacheStatus(BodySource.LOCAL, Reason.STALE, 304, false));
    assertThat(bodyOf(result)).isEqualTo("old");
    assertThat(stored().expiresAt()).isEqualTo(Heads.NOW + 150_000);
  }

  @Test
  void a304ForAnotherVersionIsFollowedByAnUnconditionalRequest() throws InterruptedException {
    storeStale("");
    Future<CacheResult> result = miss(null);
    origin.respond(304, "ETag: \"2\"", "");

    assertThat(origin.respond(200, "ETag: \"2\"", "new").has("if-none-match")).isFalse();
    assertThat(bodyOf(result)).isEqualTo("new");
  }

  @ParameterizedTest
  @CsvSource({
    "', stale-if-error=60', 503, old",
    "', stale-if-error=10', 503, error",
    "', stale-if-error=60', 404, error",
    "', must-revalidate, stale-if-error=60', 503, error"
  })
  void theStaleCopyReplacesOnlyAServerErrorWithinItsWindow(
      String directives, int status, String body) throws InterruptedException {
    storeStale(directives);
    Future<CacheResult> result = miss(null);
    origin.respond(status, null, "error");

    assertThat(bodyOf(result)).isEqualTo(body);
    assertThat(await(result).cacheStatus().originStatus()).isEqualTo(status);
    assertNoFetchIsLeft();
  }

  @ParameterizedTest
  @CsvSource({", false", "Cookie: user=1, true"})
  void aPrivateResponseRemovesTheCopyUnlessTheRequestHadCredentials(String headers, boolean kept)
      throws InterruptedException {
    storeStale("");
    Future<CacheResult> result = miss(headers);
    origin.respond(200, "Cache-Control: private", "mine");

    assertThat(bodyOf(result)).isEqualTo("mine");
    eventually(() -> assertThat(stored() != null).isEqualTo(kept));
  }
}
