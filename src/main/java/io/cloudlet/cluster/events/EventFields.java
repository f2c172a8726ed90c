package io.cloudlet.cluster.events;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** Validates the lists of strings in an event. */
public final class EventFields {
  private EventFields() {}

  /**
   * Returns the entries without surrounding white space, and rejects a blank one. Null is an empty
   * list.
   */
  public static List<String> checked(String field, @Nullable List<String> texts) {
    if (texts == null) {
      return List.of();
    }
    if (texts.stream().anyMatch(text -> text == null || text.isBlank())) {
      throw new IllegalArgumentException(field + " has an empty entry");
    }
    return texts.stream().map(String::strip).toList();
  }
}
