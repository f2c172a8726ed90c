package io.cloudlet.proxy;

import static io.cloudlet.proxy.ScriptedOrigin.await;
import static io.cloudlet.rig.Waiting.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.proxy.fill.SharedFetch;
import io.cloudlet.proxy.message.BodySource;
import io.cloudlet.proxy.message.CacheResult;
import io.cloudlet.proxy.message.CacheStatus;
import io.cloudlet.proxy.message.CacheStatus.Reason;
import io.cloudlet.replacement.Role;
import io.cloudlet.rig.TestProxy;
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

/** When a request is a hit, when it joins another request's fetch, and when it leads its own. */
class CacheLookupTest {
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

  private Future<CacheResult> find(String headers) {
    return find(headers, Promise.promise());
  }

  private Future<CacheResult> find(String headers, Promise<Void> clientGone) {
    return proxy.call(
        () -> CacheLookup.find(proxy.context(), proxy.request("/a", headers), clientGone.future()));
  }

  private String bodyOf(Future<CacheResult> result) {
    return proxy.bodyOf(await(result).response());
  }

  private List<SharedFetch> fetches() {
    return proxy.shared().collapser().of(proxy.url("/a"));
  }

  @Test
  void aFreshCopyIsAHitThatAsksNoOne() {
    proxy.store("/a", FRESH, "stored", Role.PRIMARY);
    Future<CacheResult> result = find(null);

    assertThat(await(result).cacheStatus()).isEqualTo(CacheStatus.HIT);
    assertThat(bodyOf(result)).isEqualTo("stored");
    assertThat(proxy.directoryCalls).isEmpty();
    assertThat(origin.requests()).isZero();
  }

  @ParameterizedTest
  @CsvSource({
    "90, , STALE",
    "0, Cache-Control: no-cache, REQUEST",
    "30, Cache-Control: max-age=10, REQUEST"
  })
  void aCopyThatIsTooOldForTheRequestIsRevalidated(int age, String headers, Reason reason)
      throws InterruptedException {
    proxy.store("/a", FRESH, "stored", Role.PRIMARY);
    proxy.pass(Duration.ofSeconds(age));
    Future<CacheResult> result = find(headers);

    assertThat(origin.respond(304, FRESH, "").get("if-none-match")).isEqualTo("\"1\"");
    assertThat(await(result).cacheStatus().reason()).isEqualTo(reason);
    assertThat(bodyOf(result)).isEqualTo("stored");
  }

  @Test
  void withinStaleWhileRevalidateClientsDoNotWaitForTheOneRevalidation()
      throws InterruptedException {
    proxy.store("/a", "Cache-Control: max-age=60, stale-while-revalidate=60", "old", Role.PRIMARY);
    proxy.pass(Duration.ofSeconds(90));
    assertThat(bodyOf(find("Range: bytes=0-"))).isEqualTo("old");
    eventually(() -> assertThat(origin.requests()).isOne());
    assertThat(bodyOf(find(null))).isEqualTo("old");

    assertThat(origin.respond(200, FRESH, "new").has("range")).isFalse();
    eventually(() -> assertThat(bodyOf(find(null))).isEqualTo("new"));
    assertThat(origin.requests()).isOne();
  }

  @Test
  void concurrentMissesShareOneFetch() throws InterruptedException {
    Future<CacheResult> leader = find(null);
    Future<CacheResult> waiter = find(null);
    assertThat(fetches()).hasSize(1);
    origin.respond(200, FRESH, "body");

    assertThat(await(leader).cacheStatus())
        .isEqualTo(new CacheStatus(BodySource.ORIGIN, Reason.URI_MISS, 200, false));
    assertThat(await(waiter).cacheStatus())
        .isEqualTo(new CacheStatus(BodySource.LOCAL, Reason.URI_MISS, 0, true));
    assertThat(List.of(bodyOf(leader), bodyOf(waiter))).containsOnly("body");
  }

  @ParameterizedTest
  @CsvSource({
    "200, Cache-Control: private",
    "200, Cache-Control: max-age=60 + Vary: Accept-Language",
    "503, Retry-After: 1"
  })
  void aWaiterFetchesForItselfIfTheLeadersResponseIsNotForIt(int status, String headers)
      throws InterruptedException {
    Future<CacheResult> leader = find("Accept-Language: fi");
    Future<CacheResult> waiter = find("Accept-Language: sv");
    assertThat(fetches()).hasSize(1);
    origin.respond(status, headers, "first");

    assertThat(origin.respond(200, headers, "second").get("accept-language")).isEqualTo("sv");
    assertThat(bodyOf(leader)).isEqualTo("first");
    assertThat(bodyOf(waiter)).isEqualTo("second");
  }

  @Test
  void noRequestWaitsForAUrlThatIsKnownToBeUncacheable() throws InterruptedException {
    Future<CacheResult> first = find(null);
    origin.respond(200, "Cache-Control: private", "mine");
    assertThat(bodyOf(first)).isEqualTo("mine");

    find(null);
    find(null);
    assertThat(fetches()).hasSize(2);
  }

  @Test
  void theFetchGoesOnForAWaiterAfterTheLeadersClientHasLeft() throws InterruptedException {
    Promise<Void> leaderGone = Promise.promise();
    find(null, leaderGone);
    Future<CacheResult> waiter = find(null);
    proxy.call(leaderGone::tryComplete);
    origin.respond(200, FRESH, "body");

    assertThat(bodyOf(waiter)).isEqualTo("body");
    assertThat(origin.requests()).isOne();
  }
}
