package io.cloudlet.proxy;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.proxy.fill.SharedFetch;
import io.cloudlet.replacement.Role;
import io.cloudlet.rig.Heads;
import io.cloudlet.rig.TestProxy;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** How far a reader's slices are opened ahead. No slice ever arrives, as the origin is silent. */
class ReadAheadTest {
  private static final SliceManifest MANIFEST =
      new SliceManifest("v", 100L * SliceManifest.SLICE_SIZE);
  private static final String FRESH = "Cache-Control: max-age=60 + ETag: \"1\"";

  private TestProxy proxy;
  private ReadAhead readAhead;
  private Semaphore permits;

  @BeforeEach
  void start(@TempDir Path root) throws IOException {
    proxy = new TestProxy(root);
    permits = proxy.shared().readAhead();
    readAhead =
        new ReadAhead(
            proxy.context(),
            slice ->
                proxy.request("/a", null).forSlice(Heads.response(200, FRESH), MANIFEST, slice));
  }

  @AfterEach
  void stop() throws IOException {
    proxy.close();
  }

  private void onLoop(Runnable work) {
    proxy.call(
        () -> {
          work.run();
          return true;
        });
  }

  private void finishSlices(int count) {
    onLoop(() -> IntStream.range(0, count).forEach(slice -> readAhead.sliceFinished()));
  }

  /** The slices whose fetch someone still waits for. */
  private List<Long> wanted() {
    return LongStream.range(0, MANIFEST.slices())
        .filter(
            slice ->
                proxy.shared().collapser().of(MANIFEST.urlOf(proxy.url("/a"), slice)).stream()
                    .anyMatch(SharedFetch::isWanted))
        .boxed()
        .toList();
  }

  @ParameterizedTest
  @CsvSource({"0, 0, 99, 1", "3, 2000, 99, 3", "3, 2001, 99, 1", "20, 0, 99, 8", "20, 0, 2, 2"})
  void itLooksAsFarAheadAsTheReaderGotInTheLastTwoSeconds(
      int finished, long millisAgo, long lastWanted, long ahead) {
    finishSlices(finished);
    proxy.pass(Duration.ofMillis(millisAgo));
    onLoop(() -> readAhead.extend(0, lastWanted));

    assertThat(wanted()).isEqualTo(LongStream.rangeClosed(1, ahead).boxed().toList());
  }

  @Test
  void aSliceThatIsStoredOrAlreadyOpenTakesNoPermit() {
    int before = permits.availablePermits();
    proxy.store(MANIFEST.urlOf("/a", 2), FRESH, "slice", Role.PRIMARY);
    finishSlices(3);
    onLoop(() -> readAhead.extend(0, 99));
    onLoop(() -> readAhead.extend(0, 99));

    assertThat(wanted()).containsExactly(1L, 3L);
    assertThat(permits.availablePermits()).isEqualTo(before - 2);
  }

  @Test
  void withoutPermitsOnlyTheSliceThatTheReaderNeedsIsOpened() {
    permits.drainPermits();
    onLoop(() -> readAhead.extend(0, 99));
    proxy.call(() -> readAhead.take(0));

    assertThat(wanted()).containsExactly(0L);
    assertThat(permits.availablePermits()).isZero();
  }

  @Test
  void slicesThatAreSkippedOrCancelledAreGivenUpWithTheirPermits() {
    int before = permits.availablePermits();
    finishSlices(4);
    onLoop(() -> readAhead.extend(0, 99));
    proxy.call(() -> readAhead.take(3));
    assertThat(wanted()).containsExactly(3L, 4L);
    assertThat(permits.availablePermits()).isEqualTo(before - 1);

    onLoop(readAhead::cancelAll);
    assertThat(wanted()).containsExactly(3L);
    assertThat(permits.availablePermits()).isEqualTo(before);
  }
}
