package io.cloudlet.rig;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.networknt.schema.JsonSchemaFactory;
import com.networknt.schema.SpecVersion;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** The published schemas of the events. */
public final class Schemas {
  private Schemas() {}

  /** Returns the event's type. */
  public static String assertValid(String event) throws IOException {
    JsonNode document = new ObjectMapper().readTree(event);
    String type = document.get("type").asText();
    String schema = Files.readString(Path.of("docs/schemas", type + ".json"));
    assertThat(
            JsonSchemaFactory.getInstance(SpecVersion.VersionFlag.V202012)
                .getSchema(schema)
                .validate(document))
        .as(event)
        .isEmpty();
    return type;
  }
}
