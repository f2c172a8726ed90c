package io.cloudlet.core.http;

import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Recognizes the parts of a request that identify its user, or that sign its exact form. */
public final class RequestCredentials {
  // npm sends its two headers with every request, also for users who are not logged in.
  private static final Pattern NAMES_A_USER =
      Pattern.compile(
          "(?i)(?!npm-(session|auth-type)$)(cookie|.*(auth|token|api[-_]?key|secret|session|signature).*)");
  private static final Pattern UNSIGNED_SCHEME = Pattern.compile("(?is)(bearer|basic|token) .*");
  private static final Pattern SIGNATURE_HEADER = Pattern.compile("(?i).*signature(-input)?");
  // A presigned URL that signs only Host leaves the other headers free.
  private static final Pattern URL_SIGNS_HEADERS =
      Pattern.compile("(?i)[?&]x-(amz|goog)-signedheaders=(?!host(&|$))");
  private static final Pattern CONNECTION_LOGIN =
      Pattern.compile("(?i)(^|,)\\s*(ntlm|negotiate|nego2|kerberos)(\\s|,|$)");

  private RequestCredentials() {}

  /** Whether the request has a cookie, an {@code Authorization}, or a header named like a key. */
  public static boolean arePresent(Headers request) {
    return hasHeader(request, NAMES_A_USER);
  }

  /** Whether the origin may check a signature over the request's headers. */
  public static boolean isSigned(String url, Headers request) {
    String authorization = request.get("authorization");
    return (authorization != null && !UNSIGNED_SCHEME.matcher(authorization).matches())
        || hasHeader(request, SIGNATURE_HEADER)
        || URL_SIGNS_HEADERS.matcher(url).find();
  }

  /** Whether an {@code Authorization} value authenticates the whole connection, as NTLM does. */
  public static boolean logsInConnection(@Nullable String authorization) {
    return authorization != null && CONNECTION_LOGIN.matcher(authorization).find();
  }

  /** Returns the request without the headers that identify its user. */
  public static Headers removedFrom(Headers request) {
    return request.withoutAny(name -> NAMES_A_USER.matcher(name).matches());
  }

  private static boolean hasHeader(Headers request, Pattern name) {
    return request.lines().stream().anyMatch(line -> name.matcher(line.name()).matches());
  }
}
