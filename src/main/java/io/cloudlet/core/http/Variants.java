package io.cloudlet.core.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * Computes the variant that a request selects under a response's {@code Vary} (RFC 9111, 4.1).
 *
 * <p>A variant is the empty string if nothing varies, and otherwise {@code name,name=digest}. The
 * header names let any node test a request against it. The digest keeps values such as cookies out
 * of files and events.
 */
public final class Variants {
  private static final Pattern HEADER_NAME = Pattern.compile("[!#$%&'+.^_`|~0-9A-Za-z-]+");
  // The cache adds the client's address to these, so varying on them gives a copy for each client.
  private static final List<String> PER_CLIENT_HEADERS = List.of("x-forwarded-for", "forwarded");
  private static final int MAX_VARY = 1024;
  private static final int DIGEST_BYTES = 16;
  private static final String VARIANT_HEADER = ":variant";

  private Variants() {}

  /**
   * Whether {@code Vary} allows caching. It does not if it is {@code *}, is malformed or too long,
   * or names a header that holds the client's address.
   */
  static boolean isSelectable(Headers response) {
    String vary = response.get("vary");
    return vary == null
        || (vary.length() <= MAX_VARY
            && response.members("vary").stream()
                .allMatch(
                    name ->
                        HEADER_NAME.matcher(name).matches()
                            && !PER_CLIENT_HEADERS.contains(name.toLowerCase(Locale.ROOT))));
  }

  /** The response's headers, with a name added to {@code Vary} unless it is there. */
  public static Headers varyingOn(String name, Headers response) {
    return Headers.isAmong(name, response.members("vary"))
        ? response
        : response.appending("Vary", name);
  }

  /**
   * A compressed response depends on {@code Accept-Encoding}, whether or not its origin says so.
   */
  public static Headers varyingOnCoding(Headers response) {
    return Negotiation.isCompressed(response) ? varyingOn("Accept-Encoding", response) : response;
  }

  public static String of(Headers request, ResponseHead response) {
    List<String> names =
        response.headers().members("vary").stream()
            .map(name -> name.toLowerCase(Locale.ROOT))
            .distinct()
            .sorted()
            .toList();
    return names.isEmpty() ? "" : select(request, names);
  }

  /** Returns the variant that the request selects, using the header names in {@code other}. */
  public static String like(String other, Headers request) {
    int namesEnd = other.lastIndexOf('=');
    return namesEnd < 0
        ? ""
        : select(request, List.of(other.substring(0, namesEnd).split(",", -1)));
  }

  /**
   * Returns the internal header that requests exactly this variant from a peer. It must not be sent
   * to an origin.
   */
  public static Headers choosing(String variant) {
    return Headers.of(VARIANT_HEADER, variant);
  }

  /**
   * Returns request headers that select the variant, or empty if only a client could supply them.
   */
  public static Optional<Headers> requestFor(String variant) {
    return Stream.of(Headers.NONE, Headers.of("Accept-Encoding", "gzip"))
        .filter(request -> matches(variant, request))
        .findFirst();
  }

  public static boolean matches(String variant, Headers request) {
    return like(variant, request).equals(variant);
  }

  private static String select(Headers request, List<String> names) {
    String chosen = request.get(VARIANT_HEADER);
    if (chosen != null && chosen.startsWith(String.join(",", names) + "=")) {
      return chosen;
    }
    StringBuilder values = new StringBuilder();
    for (String name : names) {
      String value = Negotiation.selector(request, name);
      values.append(value == null ? "-" : value.length() + ":" + value);
      for (Headers.Header line : request.lines()) {
        if (isOtherSpelling(line.name(), name)) {
          values.append('+').append(line.value().length()).append(':').append(line.value());
        }
      }
    }
    return String.join(",", names) + "=" + digestOf(values.toString());
  }

  // To some origins Accept_Language is Accept-Language, so it selects a variant too.
  private static boolean isOtherSpelling(String sent, String name) {
    return sent.length() == name.length()
        && (Headers.isAlias(sent) || Headers.isAlias(name))
        && !sent.equalsIgnoreCase(name)
        && Headers.foldedName(sent).equals(Headers.foldedName(name));
  }

  static String digestOf(String text) {
    return HexFormat.of().formatHex(sha256().digest(text.getBytes(UTF_8)), 0, DIGEST_BYTES);
  }

  static MessageDigest sha256() {
    try {
      return MessageDigest.getInstance("SHA-256");
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException("every JDK has SHA-256", e);
    }
  }
}
