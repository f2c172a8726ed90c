package io.cloudlet.proxy;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.Client;
import io.cloudlet.rig.Heads;
import io.cloudlet.rig.PurgeLogs;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Which responses show that a URL is not worth collapsing requests for. */
class UncacheableUrlsTest {
  private static final String URL = "http://origin/a";
  private static final Client CLIENT = new Client("127.0.0.1", false, "cache");
  private static final ResponseHead PRIVATE = Heads.response(200, "Cache-Control: private");

  private final UncacheableUrls urls = new UncacheableUrls();

  private static CacheRequest request(Client client, String headers) {
    return new CacheRequest(
        URL, URL, Heads.headers(headers), client, Heads.NOW, PurgeLogs.NO_MARKS);
  }

  @ParameterizedTest
  @CsvSource({
    ", 200, true",
    ", 403, true",
    ", 206, false",
    ", 304, false",
    ", 429, false",
    ", 500, false",
    "Cookie: a, 200, true",
    "Cookie: a, 403, false",
    "Authorization: Bearer a, 200, false"
  })
  void aPrivateResponseCountsUnlessItIsAboutOneRequestOrOneMoment(
      String headers, int status, boolean counts) {
    CacheRequest request = request(CLIENT, headers);

    assertThat(urls.observe(request, Heads.response(status, "Cache-Control: private")))
        .isEqualTo(counts);
    assertThat(urls.contains(request)).isEqualTo(counts);
  }

  @Test
  void aResponseToTheNodesOwnRequestDoesNotCount() {
    assertThat(urls.observe(request(Client.NONE, null), PRIVATE)).isFalse();
    assertThat(urls.contains(request(CLIENT, null))).isFalse();
  }

  @Test
  void requestsWithAndWithoutCredentialsAreMarkedAndClearedApart() {
    CacheRequest anonymous = request(CLIENT, null);
    urls.observe(request(CLIENT, "Cookie: a"), PRIVATE);
    assertThat(urls.contains(anonymous)).isFalse();

    urls.observe(anonymous, PRIVATE);
    urls.observe(anonymous, Heads.response(200, "Cache-Control: max-age=60"));
    assertThat(urls.contains(anonymous)).isFalse();
    assertThat(urls.contains(request(CLIENT, "Cookie: b"))).isTrue();
  }

  @ParameterizedTest
  @CsvSource({
    ", 200, 60, true",
    ", 404, 60, true",
    ", 410, 60, true",
    ", 403, 60, false",
    ", 403, 0, true",
    "Cookie: a, 200, 0, false"
  })
  void neitherOneUsersResponseNorARefusalWithdrawsAFreshCopy(
      String headers, int status, int storedMaxAge, boolean withdraws) {
    assertThat(
            UncacheableUrls.withdraws(
                request(CLIENT, headers),
                Heads.response(status, "Cache-Control: private"),
                Heads.response(200, "Cache-Control: max-age=" + storedMaxAge)))
        .isEqualTo(withdraws);
  }
}
