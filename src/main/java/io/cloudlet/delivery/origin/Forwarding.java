package io.cloudlet.delivery.origin;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Client;
import io.cloudlet.freshness.ByteRanges;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.Negotiation;
import io.cloudlet.freshness.TargetedControl;
import io.cloudlet.freshness.Validators;
import java.util.List;

/** The fields that an origin gets. */
final class Forwarding {
  // Many origins build links from these, and a stored reply goes to clients that never sent them.
  private static final List<String> NOT_IN_THE_KEY =
      List.of(
          "forwarded",
          "x-forwarded-host",
          "x-forwarded-port",
          "x-forwarded-prefix",
          "x-forwarded-proto",
          "x-forwarded-scheme",
          "x-original-url",
          "x-rewrite-url",
          "x-http-method-override");
  private static final List<String> CREDENTIALS = List.of("authorization", "cookie");

  private Forwarding() {}

  /** For a reply that may be shared. The conditions stand in place of the client's own. */
  static Fields shared(Ask ask, Fields conditions) {
    Fields fields =
        Negotiation.forSharing(ask.fields())
            .without(NOT_IN_THE_KEY)
            .without(Validators.CLIENT_CONDITIONS)
            .without(ByteRanges.FIELDS)
            .replacing(conditions)
            .appending("Surrogate-Capability", TargetedControl.CAPABILITY);
    return ask.isOwn() && !fields.has("user-agent")
        ? fields.appending("User-Agent", "cloudlet-cache")
        : naming(ask.client(), fields, "");
  }

  /** For a reply that goes to this client alone. */
  static Fields passed(Ask ask) {
    Client client = ask.client();
    String scheme = client.secure() ? "https" : "http";
    Fields fields = ask.fields().replacing(Fields.of("X-Forwarded-Proto", scheme));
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
    return from.sharesServerWith(to) ? fields : fields.without(CREDENTIALS);
  }
}
