package io.cloudlet.vmstate.catalog;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.cloudlet.vmstate.chunk.Sha256;
import java.net.URLEncoder;
import java.util.HexFormat;
import java.util.regex.Pattern;

/**
 * Identifies a VM state. Each owner has a separate namespace.
 *
 * @param owner the subject of a client's token; empty for the operator
 */
public record StateName(String owner, String name) {
  private static final String CONFLICT = ".conflict-";
  private static final Pattern CONFLICT_NAME = Pattern.compile(".*\\.conflict-[0-9a-f]{8}");
  private static final int MAX_STEM = 128 - CONFLICT.length() - 8;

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

  /** The name under which the loser of two concurrent writes of this name is kept. */
  StateName forConflict(String writer) {
    byte[] text = writer.getBytes(UTF_8);
    int id = (int) Sha256.of(text, 0, text.length).first();
    return new StateName(owner, conflictStem() + HexFormat.of().toHexDigits(id));
  }

  String conflictKeyPrefix() {
    return owner + "\n" + conflictStem();
  }

  /** Whether the conflict copies of another name may start alike, since long names are cut. */
  boolean mayShareConflictPrefix() {
    return name.length() >= MAX_STEM;
  }

  private String conflictStem() {
    return name.substring(0, Math.min(name.length(), MAX_STEM)) + CONFLICT;
  }

  public boolean isConflictCopy() {
    return name.contains(CONFLICT) && CONFLICT_NAME.matcher(name).matches();
  }

  /** Returns the catalog key. The keys of one owner's states are adjacent in sort order. */
  public String key() {
    return owner + "\n" + name;
  }

  /**
   * Returns the state's API path and query, with {@code rest} after the name. The caller may append
   * more query parameters.
   */
  public String target(String rest) {
    return "/v1/vm-states/" + name + rest + "?owner=" + URLEncoder.encode(owner, UTF_8);
  }
}
