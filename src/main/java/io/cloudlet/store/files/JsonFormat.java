package io.cloudlet.store.files;

import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.ObjectMapper;

/** The JSON that nodes store and exchange. */
public final class JsonFormat {
  /** Ignores unknown fields, so that a release reads what a later one has added to. */
  public static final ObjectMapper JSON =
      new ObjectMapper().disable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES);

  private JsonFormat() {}
}
