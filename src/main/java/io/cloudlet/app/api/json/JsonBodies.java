package io.cloudlet.app.api.json;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.core.JacksonException;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonMappingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.exc.UnrecognizedPropertyException;
import com.fasterxml.jackson.databind.exc.ValueInstantiationException;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.store.files.JsonFormat;
import java.io.IOException;
import java.lang.reflect.RecordComponent;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Reads a request's JSON, whatever its media type says. A refusal is a {@link Problem} that names
 * the field.
 */
public final class JsonBodies {
  // A tree can take thirty times the size of its text, so large bodies are parsed one at a time.
  private static final int MAX_BYTES_PARSED_IN_PARALLEL = 8 * 1024;
  private static final Object LARGE_BODY_LOCK = new Object();
  private static final int MAX_TOKENS = 300_000;
  private static final ObjectMapper JSON =
      JsonFormat.strict(StreamReadConstraints.builder().maxTokenCount(MAX_TOKENS))
          .enable(DeserializationFeature.FAIL_ON_TRAILING_TOKENS);

  private JsonBodies() {}

  /** May block. */
  public static <T> T read(byte @Nullable [] body, Class<T> type) {
    if (body == null || body.length <= MAX_BYTES_PARSED_IN_PARALLEL) {
      return parse(body, type);
    }
    synchronized (LARGE_BODY_LOCK) {
      return parse(body, type);
    }
  }

  private static <T> T parse(byte @Nullable [] body, Class<T> type) {
    try {
      JsonNode document = JSON.readTree(body == null ? new byte[0] : body);
      if (!document.isObject()) {
        throw new Problem(400, "The body must be a JSON object.");
      }
      List<String> known =
          Stream.of(type.getRecordComponents()).map(RecordComponent::getName).toList();
      document
          .fieldNames()
          .forEachRemaining(
              name -> {
                if (!known.contains(name)) {
                  throw new Problem(
                      400,
                      "There is no field '"
                          + name
                          + "'; the fields are "
                          + String.join(", ", known)
                          + ".");
                }
              });
      return JSON.treeToValue(document, type);
    } catch (ValueInstantiationException wrong) {
      throw refusal(requireNonNullElse(wrong.getCause(), wrong));
    } catch (JsonMappingException wrong) {
      String field =
          wrong.getPath().stream()
              .map(
                  step ->
                      step.getFieldName() == null
                          ? "[" + step.getIndex() + "]"
                          : "." + step.getFieldName())
              .collect(Collectors.joining());
      if (wrong instanceof UnrecognizedPropertyException unknown) {
        throw new Problem(
            400,
            "There is no field '"
                + field.substring(1)
                + "'; the fields are "
                + unknown.getKnownPropertyIds().stream()
                    .map(String::valueOf)
                    .sorted()
                    .collect(Collectors.joining(", "))
                + ".");
      }
      throw new Problem(
          400,
          field.isEmpty()
              ? "The body must be one JSON object, with each field once."
              : field.substring(1) + " has a value of the wrong kind.");
    } catch (IOException wrong) {
      throw new Problem(
          400,
          "The body is not valid JSON: "
              + (wrong instanceof JacksonException syntax
                  ? syntax.getOriginalMessage()
                  : wrong.getMessage()));
    }
  }

  /** Turns a check's {@link IllegalArgumentException} into a refusal. */
  public static void checking(Runnable check) {
    checked(
        () -> {
          check.run();
          return true;
        });
  }

  public static <T> T checked(Supplier<T> check) {
    try {
      return check.get();
    } catch (IllegalArgumentException wrong) {
      throw refusal(wrong);
    }
  }

  private static Problem refusal(Throwable wrong) {
    return new Problem(400, wrong.getMessage() + ".");
  }
}
