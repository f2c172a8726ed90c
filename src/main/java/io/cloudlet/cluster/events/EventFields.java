package io.cloudlet.cluster.events;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** Checks the lists of texts in an event. */
public final class EventFields {
  private EventFields() {}

  /** A missing list is an empty one. */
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
