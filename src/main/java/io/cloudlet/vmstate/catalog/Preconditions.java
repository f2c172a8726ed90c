package io.cloudlet.vmstate.catalog;

import io.cloudlet.config.SettingParsers;
import io.cloudlet.proxy.message.Problem;
import org.jspecify.annotations.Nullable;

/** A request's {@code If-Match} and {@code If-None-Match} (RFC 9110, 13.1). */
public record Preconditions(@Nullable String ifMatch, @Nullable String ifNoneMatch) {
  /** Throws a {@link Problem} unless a write may go ahead. */
  public void require(@Nullable StateVersion current) {
    requireMatch(current);
    if (clientHas(current)) {
      throw new Problem(412, "The state exists, and If-None-Match names it. Nothing has changed.");
    }
  }

  public void requireMatch(@Nullable StateVersion current) {
    if (ifMatch != null && !matches(ifMatch, current)) {
      throw new Problem(
          412,
          "The state is not the one that If-Match names; "
              + (current == null ? "there is none." : "its ETag is " + current.etag() + "."));
    }
  }

  public boolean clientHas(@Nullable StateVersion current) {
    return ifNoneMatch != null && matches(ifNoneMatch.replace("W/", ""), current);
  }

  // People also paste the sha256 without its quotes.
  private static boolean matches(String tags, @Nullable StateVersion current) {
    return current != null
        && SettingParsers.items(tags)
            .anyMatch(
                tag ->
                    tag.equals("*")
                        || tag.equals(current.etag())
                        || tag.equals(current.sha256().toString()));
  }
}
