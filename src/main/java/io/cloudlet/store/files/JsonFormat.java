package io.cloudlet.store.files;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.StreamReadFeature;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.MapperFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.json.JsonMapper;

/** The one place where JSON mappers are built. Any thread may use them. */
public final class JsonFormat {
  /**
   * For what nodes store and exchange. It ignores unknown fields, so that a release reads what a
   * later one has added to.
   */
  public static final ObjectMapper JSON =
      new ObjectMapper().disable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES);

  private JsonFormat() {}

  /**
   * Returns a mapper for JSON from outside the site. It refuses a repeated field, converts no value
   * to another type, and stays within the limits.
   */
  public static ObjectMapper strict(StreamReadConstraints.Builder limits) {
    return JsonMapper.builder(JsonFactory.builder().streamReadConstraints(limits.build()).build())
        .enable(StreamReadFeature.STRICT_DUPLICATE_DETECTION)
        .disable(DeserializationFeature.ACCEPT_FLOAT_AS_INT)
        .disable(MapperFeature.ALLOW_COERCION_OF_SCALARS)
        .build();
  }
}
