package io.cloudlet.core.http;

import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Normalizes the request headers that select a variant, so that similar clients share a copy. */
public final class Negotiation {
  private static final String ACCEPT_ENCODING = "Accept-Encoding";
  private static final Pattern WEIGHT = Pattern.compile("(?i);\\s*q=([01](?:\\.\\d{0,3})?)$");

  private static final Pattern SPACE = Pattern.compile("\\s");

  private Negotiation() {}

  /** Returns the request headers to send to the origin when the response will be shared. */
  public static Headers forSharing(Headers request) {
    return request.has(ACCEPT_ENCODING)
        ? request.replacing(Headers.of(ACCEPT_ENCODING, coding(request)))
        : request;
  }

  public static boolean acceptsGzip(Headers request) {
    return coding(request).equals("gzip");
  }

  public static boolean isGzipped(Headers response) {
    return Headers.isAmong(
        String.valueOf(response.get("content-encoding")), List.of("gzip", "x-gzip"));
  }

  public static boolean isCompressed(Headers response) {
    String coding = response.get("content-encoding");
    return coding != null && !coding.isBlank() && !coding.equalsIgnoreCase("identity");
  }

  /** Whether every client that selects the same variant as this request can decode the response. */
  public static boolean isDecodableByVariant(Headers request, Headers response) {
    return !isCompressed(response) || (acceptsGzip(request) && isGzipped(response));
  }

  /**
   * Whether the response has an encoding that this client may not accept, yet does not vary on
   * {@code Accept-Encoding}. Release 0.1.0 stored such responses for all clients.
   */
  static boolean isUnreadable(Headers request, Headers response) {
    return !isDecodableByVariant(request, response)
        && !Headers.isAmong(ACCEPT_ENCODING, response.members("vary"));
  }

  /**
   * Returns the normalized value of a request header, or null if it is absent. {@code
   * Accept-Encoding} always has a value. The name must be in lower case.
   */
  static @Nullable String selector(Headers request, String name) {
    if (name.equalsIgnoreCase(ACCEPT_ENCODING)) {
      return coding(request);
    }
    String value = request.get(name);
    if (value == null) {
      return null;
    }
    return switch (name) {
      // Members of equal weight keep their order, because many origins take the first.
      case "accept-language", "accept-charset" ->
          request.members(name).stream()
              .sorted(Comparator.comparingDouble(member -> -weightOf(member)))
              .map(member -> SPACE.matcher(member).replaceAll("").toLowerCase(Locale.ROOT))
              .collect(Collectors.joining(","));
      case "accept" -> String.join(",", request.members(name));
      // Other headers stay as they are: spaces around commas can be dropped only in a known list.
      default -> value;
    };
  }

  // Nearly every client takes gzip, so one compressed copy serves the site.
  private static String coding(Headers request) {
    double wildcardWeight = 0;
    for (String member : request.members(ACCEPT_ENCODING)) {
      String coding = member.split(";", 2)[0].trim();
      if (coding.equalsIgnoreCase("gzip") || coding.equalsIgnoreCase("x-gzip")) {
        return weightOf(member) > 0 ? "gzip" : "identity";
      }
      if (coding.equals("*")) {
        wildcardWeight = weightOf(member);
      }
    }
    return wildcardWeight > 0 ? "gzip" : "identity";
  }

  private static double weightOf(String member) {
    Matcher weight = WEIGHT.matcher(member);
    return weight.find() ? Double.parseDouble(weight.group(1)) : 1;
  }
}
