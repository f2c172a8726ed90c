package io.cloudlet.proxy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.cloudlet.core.http.ByteSpan;
import io.cloudlet.core.http.ContentRange;
import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.RangeOutcome;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.rig.Heads;
import io.cloudlet.rig.TestProxy;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Path;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * What {@link ObjectFetch} and {@link SliceFetch} ask of an origin, and make of its responses. The
 * origin is a loopback server that sends the heads which the test has queued, and never a body.
 */
class ObjectFetchTest {
  private static final long SLICE = SliceManifest.SLICE_SIZE;
  private static final long LENGTH = 5 * SLICE;
  private static final String SHARED = "Cache-Control: max-age=60 + ETag: \"1\"";
  private static final String LARGE =
      SHARED + " + Accept-Ranges: bytes + Content-Length: " + LENGTH;
  private static final String FIRST_SLICE = "bytes=0-1048575";
  private static final String NO_RANGE = "none";

  private record ScriptedResponse(int status, String headers) {}

  private final Queue<ScriptedResponse> responses = new ConcurrentLinkedQueue<>();
  private final List<Headers> received = new CopyOnWriteArrayList<>();
  private TestProxy proxy;

  @BeforeEach
  void start(@TempDir Path root) throws IOException {
    proxy = new TestProxy(root, this::startOrigin);
  }

  @AfterEach
  void stop() throws IOException {
    proxy.close();
  }

  private URI startOrigin(Vertx vertx) {
    return vertx
        .createHttpServer()
        .requestHandler(this::answer)
        .listen(0, "127.0.0.1")
        .map(server -> URI.create("http://127.0.0.1:" + server.actualPort()))
        .toCompletionStage()
        .toCompletableFuture()
        .join();
  }

  private void answer(HttpServerRequest request) {
    received.add(Headers.from(request.headers()));
    ScriptedResponse next =
        responses.isEmpty() ? new ScriptedResponse(500, "Content-Length: 0") : responses.remove();
    HttpServerResponse response = request.response().setStatusCode(next.status());
    Heads.headers(next.headers())
        .lines()
        .forEach(line -> response.putHeader(line.name(), line.value()));
    response.setChunked(!response.headers().contains("Content-Length")).write(Buffer.buffer());
  }

  private void originSends(int status, String headers) {
    responses.add(new ScriptedResponse(status, headers));
  }

  private void originSendsPart(String headers, long from, long to, long length) {
    String range = new ContentRange(new ByteSpan(from, to), length).toHeaderValue();
    originSends(206, headers + " + Content-Range: " + range);
  }

  private List<String> rangesAsked() {
    return received.stream().map(sent -> sent.has("range") ? sent.get("range") : NO_RANGE).toList();
  }

  private ObjectFetch.Fetched fetch(String path, String headers) {
    CacheRequest request = proxy.request(path, headers);
    return proxy.await(
        () ->
            new ObjectFetch(proxy.context(), request, null, Promise.<Void>promise().future())
                .run()
                .onSuccess(fetched -> fetched.response().close()));
  }

  @ParameterizedTest
  @CsvSource({"1048576, , false", "1048577, , true", "1048577, Cache-Control: no-store, false"})
  void aStorableBodyOfMoreThanOneSliceIsKeptInSlices(long length, String headers, boolean sliced) {
    originSends(200, SHARED + " + Accept-Ranges: bytes + Content-Length: " + length);
    ObjectFetch.Fetched fetched = fetch("/a", headers);

    assertThat(fetched.splitter() != null).isEqualTo(sliced);
    assertThat(fetched.response().head().length()).isEqualTo(sliced ? 0 : length);
  }

  @ParameterizedTest
  @CsvSource({
    "/a, bytes=1048600-3000000, bytes=1048576-2097151, 2",
    "/a?token, bytes=1048600-3000000, bytes=1048576-3145727, 3",
    "/a?token, bytes=1048600-, bytes=1048576-, 5"
  })
  void aRangeIsWidenedToItsFirstSliceOrToAllIfTheRequestMayExpire(
      String path, String range, String widened, long endSlice) {
    originSendsPart(SHARED, SLICE, endSlice * SLICE, LENGTH);
    ObjectFetch.Fetched fetched = fetch(path, "Range: " + range);

    assertThat(rangesAsked()).containsExactly(widened);
    assertThat(SliceManifest.in(fetched.response().head()).length()).isEqualTo(LENGTH);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "Authorization: AWS4-HMAC-SHA256 a",
        "Cache-Control: no-store",
        "Authorization: Bearer a"
      })
  void aRequestWhoseResponseWillNotBeSharedGoesAsItWasSent(String header) {
    originSendsPart(SHARED, 5, 10, LENGTH);

    assertThat(fetch("/a", header + " + Range: bytes=5-9").response().head().status())
        .isEqualTo(206);
    assertThat(rangesAsked()).containsExactly("bytes=5-9");
  }

  @Test
  void anAuthorizedRangeIsAskedForAgainAsASliceIfTheResponseIsPublic() {
    String open = "Cache-Control: public, max-age=60 + ETag: \"1\"";
    originSendsPart(open, 5, 10, LENGTH);
    originSendsPart(open, 0, SLICE, LENGTH);

    assertThat(fetch("/a", "Authorization: Bearer a + Range: bytes=5-9").splitter()).isNotNull();
    assertThat(rangesAsked()).containsExactly("bytes=5-9", FIRST_SLICE);
  }

  @Test
  void aPartThatIsTheWholeOfASmallObjectBecomesA200() {
    originSendsPart(SHARED, 0, 100, 100);
    ObjectFetch.Fetched fetched = fetch("/a", "Range: bytes=5-9");

    assertThat(fetched.status()).isEqualTo(206);
    assertThat(fetched.response().head().status()).isEqualTo(200);
    assertThat(fetched.response().head().length()).isEqualTo(100);
  }

  @Test
  void theBodyOfAnOriginThatIgnoresTheRangeIsKeptWhole() {
    originSends(200, LARGE);

    assertThat(fetch("/a", "Range: bytes=5-9").response().head().length()).isEqualTo(LENGTH);
  }

  @ParameterizedTest
  @CsvSource({
    "/a, bytes=5-9, 416, none",
    "/a, bytes=2000000-, 416, bytes=2000000-",
    "/a?token, bytes=5-9, 403, bytes=5-9",
    "/a, bytes=5-9, 403,"
  })
  void aRefusalIsRetriedOnlyIfTheWideningMayHaveCausedIt(
      String path, String range, int status, String retry) {
    originSends(status, "X: y");
    originSends(200, SHARED);

    assertThat(fetch(path, "Range: " + range).status()).isEqualTo(retry == null ? status : 200);
    assertThat(rangesAsked().stream().skip(1).toList())
        .isEqualTo(Stream.ofNullable(retry).toList());
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "Cache-Control: max-age=60 + ETag: W/\"1\"",
        "Cache-Control: private + ETag: \"1\""
      })
  void aUrlWhoseSliceCannotBeKeptIsNotWidenedAgain(String headers) {
    originSendsPart(headers, 0, SLICE, LENGTH);
    originSendsPart(headers, 5, 10, LENGTH);
    originSendsPart(headers, 5, 10, LENGTH);
    fetch("/a", "Range: bytes=5-9");
    fetch("/a", "Range: bytes=5-9");

    assertThat(rangesAsked()).containsExactly(FIRST_SLICE, "bytes=5-9", "bytes=5-9");
  }

  @ParameterizedTest
  @CsvSource({"6, '\"1\"'", "5, '\"0\"'"})
  void aPartFromAnotherPlaceOrVersionIsReplacedByTheWholeBody(long from, String ifRange) {
    originSendsPart(SHARED, from, 10, LENGTH);
    originSends(200, LARGE);

    assertThat(
            fetch("/a", "Cache-Control: no-store + Range: bytes=5-9 + If-Range: " + ifRange)
                .status())
        .isEqualTo(200);
    assertThat(rangesAsked()).containsExactly("bytes=5-9", NO_RANGE);
  }

  private Future<Response> secondSlice(String headers) {
    CacheRequest.SliceRequest slice =
        new CacheRequest.SliceRequest(
            proxy.request("/a", headers),
            Heads.response(200, LARGE),
            new SliceManifest("v", LENGTH),
            1);
    return SliceFetch.fromOrigin(proxy.context(), slice, Promise.<Void>promise().future());
  }

  @Test
  void aSliceIsAskedForByItsSpanAndVersionAndBecomesAnObjectOfItsOwn() {
    originSendsPart(SHARED, SLICE, 2 * SLICE, LENGTH);
    ResponseHead head = proxy.await(() -> secondSlice(null).onSuccess(Response::close)).head();

    assertThat(rangesAsked()).containsExactly("bytes=1048576-2097151");
    assertThat(received.get(0).get("if-range")).isEqualTo("\"1\"");
    assertThat(head.status()).isEqualTo(200);
    assertThat(head.length()).isEqualTo(SLICE);
  }

  @ParameterizedTest
  @CsvSource({
    ", 404, max-age=60, CHANGED",
    "Cookie: a, 404, max-age=60, REFUSED",
    "Cookie: a, 200, private, REFUSED",
    "Cookie: a, 200, max-age=60, CHANGED"
  })
  void whatOneUserGetsInPlaceOfASliceDoesNotShowThatTheObjectChanged(
      String headers, int status, String cacheControl, RangeOutcome outcome) {
    originSends(status, "ETag: \"2\" + Cache-Control: " + cacheControl);

    assertThatThrownBy(() -> proxy.await(() -> secondSlice(headers)))
        .cause()
        .matches(failure -> SliceFetch.Mismatch.is(failure, outcome));
  }
}
