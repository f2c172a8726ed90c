package io.cloudlet.incentives.receipts;

import com.fasterxml.jackson.core.JacksonException;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.cloudlet.store.files.JsonFormat;
import java.io.IOException;
import java.io.InputStream;
import java.util.List;
import java.util.function.ObjIntConsumer;

/**
 * Reads receipts or keys however they were saved: as lines, an array, pages of the API, a JWKS or
 * events.
 */
public final class ReceiptFiles {
  private static final int MAX_DOCUMENT = 1024 * 1024;
  private static final ObjectMapper JSON =
      JsonFormat.strict(
              StreamReadConstraints.builder().maxStringLength(MAX_DOCUMENT).maxNestingDepth(16))
          .disable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES);

  private ReceiptFiles() {}

  /** Throws an {@link IllegalArgumentException} that names the line where the JSON breaks. */
  public static void forEach(InputStream file, ObjIntConsumer<JsonNode> documentAndLine)
      throws IOException {
    try (JsonParser parser = JSON.createParser(file)) {
      for (JsonToken token = parser.nextToken(); token != null; token = parser.nextToken()) {
        int line = parser.currentTokenLocation().getLineNr();
        if (token != JsonToken.START_ARRAY && token != JsonToken.END_ARRAY) {
          JsonNode document = JSON.readTree(parser);
          JsonNode list =
              document.has("receipts") ? document.get("receipts") : document.path("keys");
          for (JsonNode each : list.isArray() ? list : List.of(document)) {
            documentAndLine.accept(each.has("data") ? each.get("data") : each, line);
          }
        }
      }
    } catch (JacksonException broken) {
      throw new IllegalArgumentException(
          (broken.getLocation() == null ? "" : "line " + broken.getLocation().getLineNr() + " is ")
              + "not valid JSON: "
              + broken.getOriginalMessage().split("[:(]", 2)[0].strip(),
          broken);
    }
  }

  /** Throws an {@link IllegalArgumentException} that says what is wrong. */
  public static <T> T as(JsonNode document, Class<T> type) {
    if (!document.isObject()) {
      throw new IllegalArgumentException("it is no JSON object");
    }
    try {
      return JSON.treeToValue(document, type);
    } catch (JacksonException wrong) {
      throw wrong.getCause() instanceof IllegalArgumentException named
          ? named
          : new IllegalArgumentException("a field has a value of the wrong kind", wrong);
    }
  }
}
