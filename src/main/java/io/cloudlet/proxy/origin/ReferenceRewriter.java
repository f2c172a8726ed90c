package io.cloudlet.proxy.origin;

import io.cloudlet.core.http.Headers;
import io.cloudlet.proxy.message.CacheRequest;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Points the headers that name a routed place back at the cache, so that a client does not go
 * around it.
 *
 * @param answered where the response came from, against which a relative reference is read
 */
record ReferenceRewriter(Routes routes, CacheRequest request, Endpoint answered) {
  private static final Pattern IS_ONE_URL =
      Pattern.compile("(?i)(.*-)?location|content-base|azure-asyncoperation|(x-)?sourcemap");
  private static final Pattern WHOLE_VALUE = Pattern.compile("(?s)(.+)");
  // A parameter's quoted text may have angle brackets too.
  private static final Pattern IN_LINK = Pattern.compile("\"(?:[^\"\\\\]|\\\\.)*+\"|<([^>]*+)>");
  private static final Pattern IN_REFRESH =
      Pattern.compile("(?i)^[\\d.]++\\s*+[;,]\\s*+(?:url\\s*+=\\s*+)?['\"]?([^'\"\\s]++)");
  private static final Pattern HAS_SERVER = Pattern.compile("(?s)([A-Za-z][A-Za-z0-9+.-]*:|//).*");

  Headers applyTo(Headers headers) {
    return new Headers(headers.lines().stream().map(this::rewritten).toList());
  }

  private Headers.Header rewritten(Headers.Header line) {
    String name = line.name();
    Pattern form =
        name.equalsIgnoreCase("link")
            ? IN_LINK
            : name.equalsIgnoreCase("refresh")
                ? IN_REFRESH
                : IS_ONE_URL.matcher(name).matches() ? WHOLE_VALUE : null;
    // Such a header as X-Server-Location may hold a word, which is no relative reference.
    if (form == null || (isCustom(name) && !line.value().contains("/"))) {
      return line;
    }
    StringBuilder value = new StringBuilder();
    int copied = 0;
    for (Matcher found = form.matcher(line.value()); found.find(); ) {
      if (found.group(1) != null) {
        value.append(line.value(), copied, found.start(1)).append(relocated(found.group(1)));
        copied = found.end(1);
      }
    }
    return new Headers.Header(name, value.append(line.value().substring(copied)).toString());
  }

  private static boolean isCustom(String name) {
    return name.regionMatches(true, 0, "x-", 0, 2);
  }

  /** The reference by which the client reaches the same place. */
  String relocated(String reference) {
    Endpoint place = reference.startsWith("#") ? null : answered.resolve(reference);
    if (place == null) {
      return reference;
    }
    Route own = routes.of(request);
    String target = routes.targetOf(place, own, request.client());
    String fragment = reference.contains("#") ? reference.substring(reference.indexOf('#')) : "";
    boolean relative = !HAS_SERVER.matcher(reference).matches();
    if (target == null) {
      boolean redirected = !answered.equals(own.endpointOf(request.fullUrl()));
      return relative && redirected ? place.url() + fragment : reference;
    }
    Endpoint asRead = answered.at(own.targetOf(request.fullUrl())).resolve(reference);
    return relative && asRead != null && asRead.target().equals(target)
        ? reference
        : target + fragment;
  }
}
