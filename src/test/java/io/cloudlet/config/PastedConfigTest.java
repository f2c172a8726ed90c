package io.cloudlet.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class PastedConfigTest {
  @TempDir Path folder;

  private SettingSources sourcesOf(String yaml) throws IOException {
    return new SettingSources(
        Map.of(), Map.of(), Files.writeString(folder.resolve("node.yaml"), yaml).toString());
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "site:\u00A0north",
        "site:\u00A0 north\u00A0# here",
        "\u200Bsite:\u202Fnorth\u3000"
      })
  void anUnusualSpaceIsASpace(String yaml) throws IOException {
    assertThat(sourcesOf(yaml).get(Setting.SITE).text()).isEqualTo("north");
  }

  @Test
  void aNoBreakSpaceWithinANameIsKeptOrNamed() throws IOException {
    assertThat(sourcesOf("data-dir: /my\u00A0cache").get(Setting.DATA_DIR).text())
        .isEqualTo("/my\u00A0cache");
    assertThatThrownBy(() -> SettingParsers.port("80\u00A0"))
        .hasMessageContaining("no-break space");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "cors-origins: * | put * in quotes",
        "routes: [{follow-redirects: [a.example, *.b.example]}] | put *.b.example in quotes",
        "routes: [{host: *.a.example}] | put *.a.example in quotes",
        "join: [::1]:7800 | put [::1]:7800 in quotes",
        "data-dir: \u201C/cache\u201D | curly quotes",
        "site:north | a space after the colon"
      })
  void aSyntaxErrorComesWithItsCure(String yaml, String cure) {
    assertThatThrownBy(() -> sourcesOf(yaml)).hasMessageContainingAll("line 1", cure);
  }

  @ParameterizedTest
  @CsvSource({
    "1y, P365D",
    "2w, P14D",
    "1mo, P30D",
    "30M, PT30M",
    "1h30m, PT90M",
    "1d 12h, PT36H",
    "7 Days, P7D",
    "10 min, PT10M",
    "1.5H, PT90M",
    "5ms, PT0.005S"
  })
  void readsTimes(String text, Duration time) {
    assertThat(SettingParsers.lifetime(text)).isEqualTo(time);
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "1h30", "30m1h", "11y", "1,5h", "-1d"})
  void refusesATimeThatIsUnclearOrTooLong(String text) {
    assertThatThrownBy(() -> SettingParsers.lifetime(text)).hasMessageStartingWith("expected");
  }

  @ParameterizedTest
  @ValueSource(strings = {"site:north\nnode: a", "site = north\nnode: a"})
  void aMissingSpaceIsBlamedOnItsOwnLine(String yaml) {
    assertThatThrownBy(() -> sourcesOf(yaml))
        .hasMessageContainingAll("line 1", "a space after the colon");
  }
}
