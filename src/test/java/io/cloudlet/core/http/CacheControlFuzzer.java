package io.cloudlet.core.http;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import java.math.BigInteger;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads the input as {@code Cache-Control}, and as each header that can take its place. */
public final class CacheControlFuzzer {
  private static final String TOKEN = "[\\w!#$%&'*+.^`|~-]++";

  // RFC 9111, 5.2.
  private static final Pattern DIRECTIVE =
      Pattern.compile(
          "[ \\t,]*+("
              + TOKEN
              + ")(?:=(?:("
              + TOKEN
              + ")|\"((?:[^\"\\\\]|\\\\.)*+)\"))?[ \\t]*+(?:,|\\z)");

  private static final List<String> KNOWN =
      List.of("max-age", "s-maxage", "stale-if-error", "no-store", "no-cache", "private", "public");

  private CacheControlFuzzer() {}

  public static void fuzzerTestOneInput(byte[] input) {
    String value = new String(input, ISO_8859_1);
    checkAgainstTheGrammar(value);
    for (String header : List.of("Cache-Control", "CDN-Cache-Control", "Surrogate-Control")) {
      CacheControl read = CacheControl.ofResponse(Headers.of(header, value));
      for (String name : KNOWN) {
        assertThat(read.millis(name).orElse(0)).isBetween(0L, 1000 * CacheControl.MAX_SECONDS);
      }
      if (read.has("public")) {
        assertThat(value).containsIgnoringCase("public");
      }
    }
    assertThat(
            CacheControl.ofResponse(
                    Headers.of("Cache-Control", "private", "Surrogate-Control", value))
                .isPrivate())
        .as("Surrogate-Control never makes a private response public")
        .isTrue();
    assertThat(
            CacheControl.ofResponse(Headers.of("Cache-Control", value, "Cache-Control", "private"))
                .isPrivate())
        .as("one header line never hides the next")
        .isTrue();
  }

  private static void checkAgainstTheGrammar(String value) {
    Map<String, String> expected = new HashMap<>();
    Matcher directive = DIRECTIVE.matcher(value);
    for (int at = 0; at < value.length(); at = directive.end()) {
      if (!directive.region(at, value.length()).lookingAt()) {
        return;
      }
      expected.putIfAbsent(
          directive.group(1).toLowerCase(Locale.ROOT),
          String.valueOf(directive.group(2) != null ? directive.group(2) : directive.group(3)));
    }
    CacheControl read = CacheControl.of(Headers.of("Cache-Control", value));
    KNOWN.forEach(
        name -> assertThat(read.has(name)).as(name).isEqualTo(expected.containsKey(name)));
    expected.forEach(
        (name, argument) -> {
          assertThat(read.has(name)).as(name).isTrue();
          if (argument.matches("\\d+")) {
            BigInteger seconds =
                new BigInteger(argument).min(BigInteger.valueOf(CacheControl.MAX_SECONDS));
            assertThat(read.millis(name)).hasValue(1000 * seconds.longValueExact());
          }
        });
  }
}
