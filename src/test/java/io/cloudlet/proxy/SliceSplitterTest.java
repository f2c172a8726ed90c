package io.cloudlet.proxy;

import static io.cloudlet.rig.Waiting.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.cluster.Member;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.discovery.PeerCandidates;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.CacheResult;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.Chunks;
import io.cloudlet.replacement.Role;
import io.cloudlet.rig.Heads;
import io.cloudlet.rig.TestProxy;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Which slices a splitter promises, when it reads them, and when it gives up its source. */
class SliceSplitterTest {
  private static final int SLICE = SliceManifest.SLICE_SIZE;
  private static final int SLICES = 20;
  private static final int HORIZON = ReadAhead.MAX_SLICES + 4;
  private static final SliceManifest MANIFEST = new SliceManifest("v", (long) SLICES * SLICE);
  private static final ResponseHead WHOLE = Heads.response(200, "Cache-Control: max-age=60");

  /** Sends each slice as one chunk, filled with a letter: 'a' for the first. */
  private static final class Source implements Body {
    private volatile int sent;
    private volatile int limit = SLICES;
    private volatile boolean closed;

    @Override
    public Future<Buffer> next() {
      int slice = sent;
      if (slice == limit) {
        return Future.succeededFuture(Chunks.END);
      }
      sent = slice + 1;
      return Future.succeededFuture(Buffer.buffer(Character.toString('a' + slice).repeat(SLICE)));
    }

    @Override
    public void close() {
      closed = true;
    }
  }

  private final Source source = new Source();
  private TestProxy proxy;

  @BeforeEach
  void start(@TempDir Path root) throws IOException {
    proxy = new TestProxy(root);
  }

  @AfterEach
  void stop() throws IOException {
    proxy.close();
  }

  private CacheRequest requestFor(long slice) {
    return proxy.request("/a", null).forSlice(WHOLE, MANIFEST, slice);
  }

  private void begin(int end) {
    source.limit = Math.min(source.limit, end);
    proxy.await(
        () -> new SliceSplitter(proxy.context(), requestFor(0).slice(), end, source).begin());
  }

  private List<Integer> promised() {
    return proxy.call(
        () ->
            IntStream.range(0, SLICES)
                .filter(slice -> proxy.shared().collapser().needsLease(requestFor(slice).url()))
                .boxed()
                .toList());
  }

  private void assertReads(int slice) {
    CacheResult result =
        proxy.await(
            () ->
                CacheLookup.find(
                    proxy.context(), requestFor(slice), Promise.<Void>promise().future()));
    String body = proxy.bodyOf(result.response());
    assertThat(body.length()).isEqualTo(SLICE);
    assertThat(body.chars().distinct()).containsExactly('a' + slice);
  }

  @Test
  void takesLeasesUpToItsHorizonButReadsNothingUntilASliceIsWanted() {
    begin(SLICES);

    assertThat(promised()).hasSize(HORIZON).startsWith(0).endsWith(HORIZON - 1);
    assertThat(proxy.directoryCalls).hasSize(HORIZON);
    assertThat(source.sent).isZero();
    assertThat(source.closed).isFalse();
  }

  @Test
  void storesTheSlicesOnTheWayToAWantedOneAndPromisesBeyondIt() {
    begin(SLICES);
    assertReads(2);

    eventually(() -> assertThat(promised()).startsWith(3).endsWith(2 + HORIZON));
    assertThat(proxy.call(() -> proxy.context().copies().find(requestFor(0)))).isNotNull();
    assertReads(1);
    assertThat(source.sent).isEqualTo(3);
  }

  @Test
  void closesTheSourceAfterItsLastSlice() {
    begin(2);
    assertReads(0);
    assertReads(1);

    eventually(() -> assertThat(source.closed).isTrue());
    eventually(() -> assertThat(promised()).isEmpty());
  }

  @Test
  void stopsBeforeASliceThatIsStoredHere() {
    proxy.store(MANIFEST.urlOf("/a", 2), "Cache-Control: max-age=60", "held", Role.PRIMARY);
    begin(SLICES);

    assertThat(promised()).containsExactly(0, 1);
  }

  @Test
  void stopsBeforeASliceThatAnotherRequestIsFetching() {
    proxy.shared().collapser().lead(requestFor(3));
    begin(SLICES);

    assertThat(promised()).containsExactly(0, 1, 2);
  }

  @Test
  void stopsBeforeASliceThatAPeerHolds() {
    proxy.listings.add(PeerCandidates.NONE);
    proxy.listings.add(new PeerCandidates(List.of(new Member(2, "b", "", 0)), 1, List.of()));
    begin(SLICES);

    assertThat(promised()).containsExactly(0);
  }

  @Test
  void aSourceThatEndsEarlyReleasesEveryPromise() {
    source.limit = 1;
    begin(SLICES);
    proxy.call(
        () ->
            proxy.shared().collapser().of(requestFor(1).url()).get(0).fill(proxy.context().loop()));

    eventually(() -> assertThat(source.closed).isTrue());
    eventually(() -> assertThat(promised()).isEmpty());
    assertThat(proxy.call(() -> proxy.context().copies().find(requestFor(1)))).isNull();
  }

  @Test
  void withoutABackgroundPermitItDoesNotStayOpenForAClientThatHasLeft() {
    while (proxy.shared().backgroundFills().permit().take()) {
      // Other fetches use up the permits.
    }
    begin(SLICES);
    assertReads(0);

    eventually(() -> assertThat(source.closed).isTrue());
    eventually(() -> assertThat(promised()).isEmpty());
  }
}
