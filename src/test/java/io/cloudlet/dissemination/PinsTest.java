package io.cloudlet.dissemination;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.TestStore;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PinsTest {
  private static final String URL = "http://origin/os.iso";
  @TempDir Path root;

  private Pins open() {
    return new Pins(root, 100 * Bytes.MIB, Bytes.MIB);
  }

  @ParameterizedTest
  @CsvSource({"1000, 2000", "2000, 1000", "1000, 1000"})
  void liftingOneJobsPinLeavesTheOthers(long first, long second) {
    Pins pins = open();
    pins.pin(URL, "first", first, 5000);
    long used = pins.usedBytes();
    pins.pin(URL, "second", second, 0);
    assertThat(pins.endOf(URL)).isEqualTo(Math.max(first, second));

    pins.unpin(URL, "second");
    assertThat(pins.endOf(URL)).isEqualTo(first);
    assertThat(pins.usedBytes()).isEqualTo(used);

    pins.unpin(URL, "first");
    assertThat(pins.has(URL)).isFalse();
    assertThat(pins.usedBytes()).isZero();
  }

  @Test
  void aShorterPinOutlastsARestartButNotItsTime() throws IOException {
    Pins pins = open();
    pins.pin(URL, "over", 10, 0);
    pins.pin(URL, "short", 1000, 0);
    pins.pin(URL, "long", 2000, 0);
    try (TestStore test = TestStore.open(root.resolve("store"), Bytes.MIB)) {
      pins.maintain(test.store().index(), 10);
    }

    Pins again = open();
    again.unpin(URL, "long");
    assertThat(again.endOf(URL)).isEqualTo(1000);
    again.unpin(URL, "short");
    assertThat(again.has(URL)).isFalse();
  }
}
