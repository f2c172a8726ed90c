package io.cloudlet.app.cli.setup;

import java.util.ArrayList;
import java.util.List;

/** A client's configuration as it is being written, and what the operator should know about it. */
public final class ConfigText {
  private final StringBuilder text = new StringBuilder();
  private final List<String> notes = new ArrayList<>();

  /** Adds one or more lines. */
  void add(String lines) {
    text.append(lines).append(lines.endsWith("\n") ? "" : "\n");
  }

  void note(String sentence) {
    notes.add(sentence);
  }

  void warn(String sentence) {
    note("Warning: " + sentence);
  }

  /** The file, for standard output. */
  public String text() {
    return text.toString();
  }

  /** The lines for standard error. */
  public List<String> notes() {
    return List.copyOf(notes);
  }
}
