package io.cloudlet.proxy.origin;

import io.cloudlet.core.http.ByteRanges;
import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.Negotiation;
import io.cloudlet.core.http.RequestCredentials;
import io.cloudlet.core.http.TargetedControl;
import io.cloudlet.core.http.Validators;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.Client;
import java.util.List;
import java.util.regex.Pattern;

/** Builds the request headers that are sent to an origin. */
final class ForwardedHeaders {
  // Many origins build links from these, or serve another path or method for them. They are not in
  // the cache key, so forwarding them would let one client poison a shared response.
  private static final Pattern NOT_IN_THE_KEY =
      Pattern.compile(
          "forwarded|x-forwarded(?!-(for|user|email|groups|access-token)$).*"
              + "|x-(original|rewrite|real)-(url|uri|host|path|method|proto|scheme)"
              + "|x-(host|http-host-override|scheme|url-scheme|script-name)|front-end-https"
              + "|x-(http-)?method(-override)?|script-name|proxy");
  // The cache sets or interprets these, so an alias such as Accept_Encoding must not be forwarded.
  private static final Pattern READ_BY_THE_CACHE =
      Pattern.compile(
          "x-forwarded-(for|host|proto)|accept-encoding|cache-control|surrogate-capability|if-.*"
              + "|content-(type|length|encoding|language)|transfer-encoding");

  private ForwardedHeaders() {}

  /** Returns the headers of a request whose response may be shared. The caller adds validators. */
  static Headers shared(CacheRequest request, OriginConditions conditions, List<String> keyed) {
    Headers headers =
        (conditions.keepsCoding() ? request.headers() : Negotiation.forSharing(request.headers()))
            .withoutAny(
                name ->
                    (isUnkeyed(name) && !Headers.isAmong(name, keyed)) || isSecondSpelling(name))
            .without(Validators.CLIENT_CONDITIONS)
            .without(ByteRanges.HEADER_NAMES)
            .replacing(conditions.extra())
            .appending("Surrogate-Capability", TargetedControl.CAPABILITY);
    return request.isOwn() && !headers.has("user-agent")
        ? headers.appending("User-Agent", "cloudlet-cache")
        : withClientAddress(request.client(), headers, "");
  }

  private static boolean isUnkeyed(String name) {
    return NOT_IN_THE_KEY.matcher(Headers.foldedName(name)).matches();
  }

  private static boolean isSecondSpelling(String name) {
    return Headers.isAlias(name) && READ_BY_THE_CACHE.matcher(Headers.foldedName(name)).matches();
  }

  /** Returns the headers of a request whose response goes only to this client. */
  static Headers passed(CacheRequest request) {
    Client client = request.client();
    String scheme = client.secure() ? "https" : "http";
    Headers headers =
        request
            .headers()
            .withoutAny(ForwardedHeaders::isSecondSpelling)
            .replacing(Headers.of("X-Forwarded-Proto", scheme));
    return client.host().matches("[\\w.:\\[\\]-]+")
        ? withClientAddress(
            client,
            headers.replacing(Headers.of("X-Forwarded-Host", client.host())),
            ";proto=" + scheme + ";host=\"" + client.host() + "\"")
        : withClientAddress(
            client, headers.without(List.of("x-forwarded-host")), ";proto=" + scheme);
  }

  private static Headers withClientAddress(Client client, Headers headers, String moreParameters) {
    String address = client.address().split("%", 2)[0];
    return address.isEmpty()
        ? headers
        : headers
            .appending("X-Forwarded-For", address)
            .appending(
                "Forwarded",
                "for="
                    + (address.contains(":") ? "\"[" + address + "]\"" : address)
                    + moreParameters);
  }

  /** Returns the headers for following a redirect, without credentials if the server changes. */
  static Headers redirected(Headers headers, Endpoint from, Endpoint to) {
    return from.sharesServerWith(to)
        ? headers
        : RequestCredentials.removedFrom(headers).without(List.of("host"));
  }
}
