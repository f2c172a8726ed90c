package io.cloudlet.proxy.computed;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.StreamReadFeature;
import com.fasterxml.jackson.core.json.JsonWriteFeature;
import java.io.IOException;
import java.io.StringWriter;
import java.net.URLDecoder;
import java.net.URLEncoder;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Normalizes JSON and form bodies, so that equivalent requests share a cache key. A body that is
 * malformed or ambiguous is left unchanged.
 */
final class BodyNormalizer {
  private static final JsonFactory JSON =
      JsonFactory.builder()
          .enable(StreamReadFeature.STRICT_DUPLICATE_DETECTION)
          .enable(JsonWriteFeature.ESCAPE_NON_ASCII)
          .streamReadConstraints(StreamReadConstraints.builder().maxNestingDepth(64).build())
          .disable(JsonFactory.Feature.CANONICALIZE_FIELD_NAMES)
          .build();
  private static final Pattern KNOWN_TYPE =
      Pattern.compile(
          "(application/(?:json|[\\w.-]+\\+json|x-www-form-urlencoded))(;charset=utf-8)?");
  // Some servers also split at a semicolon, and servers differ in how they read a broken escape.
  private static final Pattern DOUBTFUL_FORM = Pattern.compile(";|%(?![0-9A-Fa-f]{2})");

  private record NamedPart(String name, String text) {}

  private BodyNormalizer() {}

  static String typeOf(String contentType) {
    String plain = contentType.replaceAll("[\\s\"]", "").toLowerCase(Locale.ROOT);
    return KNOWN_TYPE.matcher(plain).matches() ? plain : contentType;
  }

  /** Returns the normalized body. {@code type} must come from {@link #typeOf}. */
  static byte[] of(String type, byte[] body) {
    Matcher known = KNOWN_TYPE.matcher(type);
    return !known.matches() ? body : known.group(1).endsWith("json") ? json(body) : form(body);
  }

  private static byte[] form(byte[] body) {
    String text = new String(body, ISO_8859_1);
    if (DOUBTFUL_FORM.matcher(text).find()) {
      return body;
    }
    List<NamedPart> pairs = new ArrayList<>();
    for (String pair : text.split("&", -1)) {
      List<String> sides =
          Stream.of(pair.split("=", 2))
              .map(side -> URLEncoder.encode(URLDecoder.decode(side, ISO_8859_1), ISO_8859_1))
              .toList();
      if (!pair.isEmpty()) {
        pairs.add(new NamedPart(sides.get(0), String.join("=", sides)));
      }
    }
    // Names with brackets build arrays, so their order matters.
    boolean ordered = pairs.stream().anyMatch(pair -> pair.name().contains("%5B"));
    return joined(ordered ? pairs.stream() : sorted(pairs), "&").getBytes(US_ASCII);
  }

  private static Stream<NamedPart> sorted(List<NamedPart> members) {
    return members.stream().sorted(Comparator.comparing(NamedPart::name));
  }

  private static String joined(Stream<NamedPart> members, String separator) {
    return members.map(NamedPart::text).collect(Collectors.joining(separator));
  }

  private static byte[] json(byte[] body) {
    try (JsonParser parser =
        JSON.createParser(UTF_8.newDecoder().decode(ByteBuffer.wrap(body)).toString())) {
      String normal = parser.nextToken() == null ? null : valueAt(parser);
      return normal == null || parser.nextToken() != null ? body : normal.getBytes(US_ASCII);
    } catch (IOException notJson) {
      return body;
    }
  }

  // Numbers keep their spelling: 1 and 1.0 differ to many programs.
  private static String valueAt(JsonParser parser) throws IOException {
    JsonToken first = parser.currentToken();
    if (!first.isStructStart()) {
      return first == JsonToken.VALUE_STRING ? quoted(parser.getText()) : parser.getText();
    }
    List<NamedPart> members = new ArrayList<>();
    while (!parser.nextToken().isStructEnd()) {
      if (first == JsonToken.START_OBJECT) {
        String name = parser.currentName();
        parser.nextToken();
        members.add(new NamedPart(name, quoted(name) + ":" + valueAt(parser)));
      } else {
        members.add(new NamedPart("", valueAt(parser)));
      }
    }
    return first == JsonToken.START_OBJECT
        ? "{" + joined(sorted(members), ",") + "}"
        : "[" + joined(members.stream(), ",") + "]";
  }

  private static String quoted(String text) throws IOException {
    StringWriter out = new StringWriter();
    try (JsonGenerator generator = JSON.createGenerator(out)) {
      generator.writeString(text);
    }
    return out.toString();
  }
}
