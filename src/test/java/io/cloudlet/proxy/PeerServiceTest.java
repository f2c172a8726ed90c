package io.cloudlet.proxy;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.core.http.Headers;
import io.cloudlet.core.purge.PurgeMode;
import io.cloudlet.core.purge.PurgeScope;
import io.cloudlet.proxy.fill.SharedFetch;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.peer.PeerRequest;
import io.cloudlet.proxy.peer.PeerResponse;
import io.cloudlet.replacement.Role;
import io.cloudlet.rig.TestProxy;
import io.vertx.core.Future;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What a node answers to a peer that asks for an object. */
class PeerServiceTest {
  private static final String FRESH = "Cache-Control: max-age=60 + ETag: \"1\"";

  private TestProxy proxy;

  @BeforeEach
  void start(@TempDir Path root) throws IOException {
    proxy = new TestProxy(root);
  }

  @AfterEach
  void stop() throws IOException {
    proxy.close();
  }

  /** Returns once the request has been taken in, whether or not it has its answer. */
  private Future<PeerResponse> request(String path, String held, boolean mayWait) {
    PeerRequest request = new PeerRequest(proxy.url(path), Headers.NONE, held, mayWait);
    return proxy.call(() -> new PeerService(proxy.context()).fetch(request));
  }

  private PeerResponse answerOf(Future<PeerResponse> asked) {
    return proxy.await(() -> asked);
  }

  private String bodyOf(Future<PeerResponse> asked) {
    return proxy.bodyOf(((PeerResponse.PeerCopy) answerOf(asked)).response());
  }

  private SharedFetch fetching(String path) {
    return proxy.shared().collapser().lead(proxy.request(path, null));
  }

  @Test
  void aMissSendsThePeerElsewhereAndStartsNoFetch() {
    assertThat(answerOf(request("/a", "", true))).isEqualTo(PeerResponse.None.ASK_ANOTHER);
    assertThat(proxy.directoryCalls).isEmpty();
  }

  @Test
  void theBodyIsSentOnlyToAPeerThatLacksThisVersion() {
    proxy.store("/a", FRESH, "body", Role.PRIMARY);
    String same = PeerRequest.identityOf(TestProxy.response(FRESH, "body").head());
    String older = PeerRequest.identityOf(TestProxy.response("ETag: \"0\"", "body").head());

    assertThat(answerOf(request("/a", same, false))).isInstanceOf(PeerResponse.SameBody.class);
    assertThat(bodyOf(request("/a", older, false))).isEqualTo("body");
  }

  @Test
  void aPurgedCopyIsNotOfferedButOneStoredSinceIsAcceptable() {
    String url = proxy.url("/a");
    proxy.store("/a", FRESH, "old", Role.PRIMARY);
    proxy.purgeLog.issue("", PurgeMode.HARD, new PurgeScope(List.of(url), List.of(), List.of()));
    assertThat(answerOf(request("/a", "", false))).isEqualTo(PeerResponse.None.ASK_ANOTHER);

    proxy.store("/a", FRESH, "new", Role.PRIMARY);
    PeerResponse.SameBody answer =
        (PeerResponse.SameBody) answerOf(request("/a", PeerRequest.HEAD_ONLY, false));
    assertThat(proxy.purgeLog.epoch().accept(url, answer.head())).isNotNull();
  }

  @Test
  void aFreshCopyIsSentWithoutWaitingForAFetch() {
    proxy.store("/a", FRESH, "stored", Role.PRIMARY);
    fetching("/a");

    assertThat(bodyOf(request("/a", "", true))).isEqualTo("stored");
  }

  @Test
  void aPeerThatMayWaitGetsTheFetchUnderWayInPlaceOfAStaleCopy() {
    proxy.store("/a", "Cache-Control: max-age=0 + ETag: \"0\"", "stale", Role.PRIMARY);
    SharedFetch fetch = fetching("/a");
    assertThat(bodyOf(request("/a", "", false))).isEqualTo("stale");

    Future<PeerResponse> waiting = request("/a", "", true);
    Response leaderResponse =
        proxy.call(
            () -> proxy.context().startFill(fetch, TestProxy.response(FRESH, "new"), Role.PRIMARY));
    assertThat(bodyOf(waiting)).isEqualTo("new");
    assertThat(proxy.bodyOf(leaderResponse)).isEqualTo("new");
  }

  @Test
  void aPeerDoesNotWaitForAFetchThatItselfWaitsForAPeer() {
    fetching("/a").setWaitingForPeer(true);

    assertThat(answerOf(request("/a", "", true))).isEqualTo(PeerResponse.None.ASK_ANOTHER);
  }

  @ParameterizedTest
  @CsvSource({"/a, false, ASK_ORIGIN", "/a, true, ASK_ANOTHER", "/a#v/1, false, ASK_ANOTHER"})
  void onlyAWholeObjectThatProvesUnshareableSendsTheWaitingPeerToTheOrigin(
      String path, boolean fails, PeerResponse.None expected) {
    SharedFetch fetch = fetching(path);
    Future<PeerResponse> waiting = request(path, "", true);
    if (fails) {
      fetch.fail(new IOException("reset"));
    } else {
      fetch.end();
    }

    assertThat(answerOf(waiting)).isEqualTo(expected);
  }

  @Test
  void anInvalidationDropsTheCopyAndOutdatesTheFetchUnderWay() {
    proxy.store("/a", FRESH, "body", Role.PRIMARY);
    SharedFetch fetch = fetching("/a");
    proxy.await(() -> new PeerService(proxy.context()).invalidate(proxy.url("/a")));

    assertThat(proxy.shared().store().index().count()).isZero();
    assertThat(fetch.isOutdated()).isTrue();
  }
}
