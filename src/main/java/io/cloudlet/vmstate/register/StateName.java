package io.cloudlet.vmstate.register;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import java.net.URLEncoder;

/**
 * Each owner has names of its own.
 *
 * @param owner the subject of a client's token; empty for the operator
 */
public record StateName(String owner, String name) {
  public StateName {
    if (name == null || !name.matches("[A-Za-z0-9][A-Za-z0-9._-]{0,127}")) {
      throw new IllegalArgumentException(
          "a state's name has up to 128 letters, digits, dots, dashes and underscores, and starts with a letter or a digit");
    }
    owner = requireNonNullElse(owner, "");
    if (!owner.matches("\\P{Cc}{0,128}")) {
      throw new IllegalArgumentException(
          "an owner has up to 128 characters, and no control character");
    }
  }

  /** An owner's states are neighbours in the order of these. */
  public String key() {
    return owner + "\n" + name;
  }

  /**
   * The state's route, with {@code rest} after the name. It has a query, to which more may be
   * added.
   */
  public String target(String rest) {
    return "/v1/vm-states/" + name + rest + "?owner=" + URLEncoder.encode(owner, UTF_8);
  }
}
