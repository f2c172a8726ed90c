package io.cloudlet.delivery.origin;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Client;
import io.cloudlet.freshness.ByteRanges;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.Negotiation;
import io.cloudlet.freshness.RequestCredentials;
import io.cloudlet.freshness.TargetedControl;
import io.cloudlet.freshness.Validators;
import java.util.List;
import java.util.regex.Pattern;

/** The fields that an origin gets. */
final class Forwarding {
  // Many origins build links from these, or serve another path or method for them, and a stored
  // reply goes to clients that never sent them.
  private static final Pattern NOT_IN_THE_KEY =
      Pattern.compile(
          "forwarded|x-forwarded(?!-(for|user|email|groups|access-token)$).*"
              + "|x-(original|rewrite|real)-(url|uri|host|path|method|proto|scheme)"
              + "|x-(host|http-host-override|scheme|url-scheme|script-name)|front-end-https"
              + "|x-(http-)?method(-override)?|script-name|proxy");
  // The cache sets these, or judges a request by them, so no second spelling may pass beside them.
  private static final Pattern READ_BY_THE_CACHE =
      Pattern.compile(
          "x-forwarded-(for|host|proto)|accept-encoding|cache-control|surrogate-capability|if-.*"
              + "|content-(type|length|encoding|language)|transfer-encoding");

  private Forwarding() {}

  /** For a reply that may be shared. It lacks the held response's validators. */
  static Fields shared(Ask ask, OriginConditions conditions) {
    Fields fields =
        (conditions.keepsCoding() ? ask.fields() : Negotiation.forSharing(ask.fields()))
            .withoutAny(name -> isUnkeyed(name) || isSecondSpelling(name))
            .without(Validators.CLIENT_CONDITIONS)
            .without(ByteRanges.FIELDS)
            .replacing(conditions.extra())
            .appending("Surrogate-Capability", TargetedControl.CAPABILITY);
    return ask.isOwn() && !fields.has("user-agent")
        ? fields.appending("User-Agent", "cloudlet-cache")
        : naming(ask.client(), fields, "");
  }

  private static boolean isUnkeyed(String name) {
    return NOT_IN_THE_KEY.matcher(Fields.foldedName(name)).matches();
  }

  private static boolean isSecondSpelling(String name) {
    return Fields.isAlias(name) && READ_BY_THE_CACHE.matcher(Fields.foldedName(name)).matches();
  }

  /** For a reply that goes to this client alone. */
  static Fields passed(Ask ask) {
    Client client = ask.client();
    String scheme = client.secure() ? "https" : "http";
    Fields fields =
        ask.fields()
            .withoutAny(Forwarding::isSecondSpelling)
            .replacing(Fields.of("X-Forwarded-Proto", scheme));
    return client.host().matches("[\\w.:\\[\\]-]+")
        ? naming(
            client,
            fields.replacing(Fields.of("X-Forwarded-Host", client.host())),
            ";proto=" + scheme + ";host=\"" + client.host() + "\"")
        : naming(client, fields.without(List.of("x-forwarded-host")), ";proto=" + scheme);
  }

  private static Fields naming(Client client, Fields fields, String moreParameters) {
    String address = client.address().split("%", 2)[0];
    return address.isEmpty()
        ? fields
        : fields
            .appending("X-Forwarded-For", address)
            .appending(
                "Forwarded",
                "for="
                    + (address.contains(":") ? "\"[" + address + "]\"" : address)
                    + moreParameters);
  }

  /** Credentials are for the server that they were sent to. */
  static Fields redirected(Fields fields, Endpoint from, Endpoint to) {
    return from.sharesServerWith(to) ? fields : RequestCredentials.removedFrom(fields);
  }
}
