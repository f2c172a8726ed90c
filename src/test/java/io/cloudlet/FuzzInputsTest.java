package io.cloudlet;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatNoException;

import io.cloudlet.core.http.CacheControlFuzzer;
import io.cloudlet.core.http.RangesFuzzer;
import io.cloudlet.proxy.peer.PeerFramesFuzzer;
import io.cloudlet.proxy.server.PlainRequestFuzzer;
import io.cloudlet.vmstate.chunk.VmFormatsFuzzer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.TestFactory;

/**
 * Replays the seeds of {@code load-tests/conformance/fuzz}, and each input with which it found a
 * fault.
 */
class FuzzInputsTest {
  private static final Path INPUTS = Path.of("src/test/fuzz");
  private static final Map<String, Consumer<byte[]>> TARGETS =
      Map.of(
          "PlainRequest", PlainRequestFuzzer::fuzzerTestOneInput,
          "Ranges", RangesFuzzer::fuzzerTestOneInput,
          "CacheControl", CacheControlFuzzer::fuzzerTestOneInput,
          "PeerFrames", PeerFramesFuzzer::fuzzerTestOneInput,
          "VmFormats", VmFormatsFuzzer::fuzzerTestOneInput);

  @TestFactory
  Stream<DynamicTest> everyKeptInputPassesTheChecksOfItsTarget() throws IOException {
    List<Path> inputs;
    try (Stream<Path> files = Files.walk(INPUTS)) {
      inputs = files.map(INPUTS::relativize).filter(file -> file.getNameCount() == 2).toList();
    }
    assertThat(inputs).map(FuzzInputsTest::targetOf).hasSameElementsAs(TARGETS.keySet());
    return inputs.stream()
        .map(
            input ->
                DynamicTest.dynamicTest(
                    input.toString(),
                    () -> {
                      byte[] bytes = Files.readAllBytes(INPUTS.resolve(input));
                      assertThatNoException()
                          .as(input.toString())
                          .isThrownBy(() -> TARGETS.get(targetOf(input)).accept(bytes));
                    }));
  }

  private static String targetOf(Path input) {
    return input.getName(0).toString();
  }
}
