package io.cloudlet.config;

import java.util.function.Function;

/** A setting's text, and the place it came from, for the message if it is wrong. */
public record SettingValue(String text, String source) {
  /** Applies a parser whose {@link IllegalArgumentException} says what was expected. */
  public <T> T as(Function<String, T> parser) {
    try {
      return parser.apply(text);
    } catch (IllegalArgumentException e) {
      throw usageError(String.valueOf(e.getMessage()));
    }
  }

  public UsageException usageError(String reason) {
    return new UsageException(source + ": " + reason);
  }
}
