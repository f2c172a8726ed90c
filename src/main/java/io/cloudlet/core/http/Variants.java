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
 * Names the variant that a request selects under a reply's {@code Vary} (RFC 9111, 4.1).
 *
 * <p>A variant is empty when nothing varies, else {@code name,name=digest}. The names let any node
 * test a request against it; the digest keeps cookies out of files and events.
 */
public final class Variants {
  private static final Pattern FIELD_NAME = Pattern.compile("[!#$%&'+.^_`|~0-9A-Za-z-]+");
  // The cache adds these for each client, so no two clients' requests are alike in them.
  private static final List<String> OF_ONE_CLIENT = List.of("x-forwarded-for", "forwarded");
  private static final int MAX_VARY = 1024;
  private static final int DIGEST_BYTES = 16;
  private static final String CHOICE_NOTE = ":variant";

  private Variants() {}

  /** False for {@code Vary: *}, and for a {@code Vary} that is not a short list of names. */
  static boolean isSelectable(Headers reply) {
    String vary = reply.get("vary");
    return vary == null
        || (vary.length() <= MAX_VARY
            && reply.members("vary").stream()
                .allMatch(
                    name ->
                        FIELD_NAME.matcher(name).matches()
                            && !OF_ONE_CLIENT.contains(name.toLowerCase(Locale.ROOT))));
  }

  /** The reply's fields, with a name added to {@code Vary} unless it is there. */
  static Headers varyingOn(String name, Headers reply) {
    return Headers.isAmong(name, reply.members("vary")) ? reply : reply.appending("Vary", name);
  }

  /** A compressed reply depends on {@code Accept-Encoding}, whether or not its origin says so. */
  public static Headers varyingOnCoding(Headers reply) {
    return Negotiation.isCompressed(reply) ? varyingOn("Accept-Encoding", reply) : reply;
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

  /** The request's own variant among those that vary on the same fields as {@code other}. */
  public static String like(String other, Headers request) {
    int namesEnd = other.lastIndexOf('=');
    return namesEnd < 0
        ? ""
        : select(request, List.of(other.substring(0, namesEnd).split(",", -1)));
  }

  /** The fields by which a node asks a peer for this very variant. They are not for an origin. */
  public static Headers choosing(String variant) {
    return Headers.of(CHOICE_NOTE, variant);
  }

  /** A request that selects the variant; empty if only a client could make one. */
  public static Optional<Headers> requestFor(String variant) {
    return Stream.of(Headers.NONE, Headers.of("Accept-Encoding", "gzip"))
        .filter(request -> matches(variant, request))
        .findFirst();
  }

  public static boolean matches(String variant, Headers request) {
    return like(variant, request).equals(variant);
  }

  private static String select(Headers request, List<String> names) {
    String chosen = request.get(CHOICE_NOTE);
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
