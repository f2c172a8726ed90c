package io.cloudlet.discovery;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.cluster.events.EventBus;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class BloomFilterTest {
  @ParameterizedTest
  @CsvSource({"1000, 0.02", "100000, 0.02", "600000, 0.4"})
  void lacksNoUrlAndClaimsFewOthers(int urls, double mostWrong) {
    BloomFilter filter = BloomFilter.sizedFor(urls);
    IntStream.range(0, urls).forEach(i -> filter.add("https://example.org/" + i));

    assertThat(IntStream.range(0, urls).allMatch(i -> filter.mayHave("https://example.org/" + i)))
        .isTrue();
    assertThat(
            IntStream.range(urls, urls + 20_000)
                    .filter(i -> filter.mayHave("https://example.org/" + i))
                    .count()
                / 20_000.0)
        .isLessThan(mostWrong);
    assertThat(filter.toEvent("").bits().length()).isLessThanOrEqualTo(EventBus.MAX_DATA_CHARS);
  }
}
