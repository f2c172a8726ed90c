package io.cloudlet.core.http;

import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Brings the fields that select a variant to one spelling, so that like clients share a copy. */
public final class Negotiation {
  private static final String ACCEPT_ENCODING = "Accept-Encoding";
  private static final Pattern WEIGHT = Pattern.compile("(?i);\\s*q=([01](?:\\.\\d{0,3})?)$");

  private static final Pattern SPACE = Pattern.compile("\\s");

  private Negotiation() {}

  /** The request as the origin sees it when its reply will be shared. */
  public static Headers forSharing(Headers request) {
    return request.has(ACCEPT_ENCODING)
        ? request.replacing(Headers.of(ACCEPT_ENCODING, coding(request)))
        : request;
  }

  static boolean isCompressed(Headers reply) {
    String coding = reply.get("content-encoding");
    return coding != null && !coding.isBlank() && !coding.equalsIgnoreCase("identity");
  }

  /** Whether every client that shares a variant with this request can read the reply. */
  public static boolean suitsAllLike(Headers request, Headers reply) {
    return !isCompressed(reply)
        || (coding(request).equals("gzip")
            && Headers.isAmong(
                String.valueOf(reply.get("content-encoding")), List.of("gzip", "x-gzip")));
  }

  /** Whether a reply that release 0.1.0 stored for all clients is compressed past this one. */
  static boolean isUnreadable(Headers request, Headers reply) {
    return !suitsAllLike(request, reply)
        && !Headers.isAmong(ACCEPT_ENCODING, reply.members("vary"));
  }

  /** Null if the field is absent. The name is in lower case. */
  static @Nullable String selector(Headers request, String name) {
    if (name.equalsIgnoreCase(ACCEPT_ENCODING)) {
      return coding(request);
    }
    String value = request.get(name);
    if (value == null) {
      return null;
    }
    return switch (name) {
      // Among equal weights the order stays: many origins take the first.
      case "accept-language", "accept-charset" ->
          request.members(name).stream()
              .sorted(Comparator.comparingDouble(member -> -weightOf(member)))
              .map(member -> SPACE.matcher(member).replaceAll("").toLowerCase(Locale.ROOT))
              .collect(Collectors.joining(","));
      case "accept" -> String.join(",", request.members(name));
      // Spaces around commas mean nothing only in a field that is known to be a list.
      default -> value;
    };
  }

  // Nearly every client takes gzip, so one compressed copy serves the site.
  private static String coding(Headers request) {
    double ofAny = 0;
    for (String member : request.members(ACCEPT_ENCODING)) {
      String coding = member.split(";", 2)[0].trim();
      if (coding.equalsIgnoreCase("gzip") || coding.equalsIgnoreCase("x-gzip")) {
        return weightOf(member) > 0 ? "gzip" : "identity";
      }
      if (coding.equals("*")) {
        ofAny = weightOf(member);
      }
    }
    return ofAny > 0 ? "gzip" : "identity";
  }

  private static double weightOf(String member) {
    Matcher weight = WEIGHT.matcher(member);
    return weight.find() ? Double.parseDouble(weight.group(1)) : 1;
  }
}
