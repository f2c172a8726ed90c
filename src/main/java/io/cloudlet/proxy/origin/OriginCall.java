package io.cloudlet.delivery.origin;

import io.cloudlet.config.RouteSettings;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.RedirectTarget;
import io.cloudlet.freshness.RedirectTerms;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Reuse;
import io.cloudlet.freshness.Validators;
import io.cloudlet.freshness.Variants;
import io.vertx.core.Future;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One request to a route's origin, with the redirects that the route follows. */
final class OriginCall {
  /**
   * Where the call has got to.
   *
   * @param target null at the route's own URL
   * @param fields what goes there, but for conditions
   */
  private record Hop(
      Endpoint place,
      @Nullable RedirectTarget target,
      Fields fields,
      RedirectTerms terms,
      int followed) {}

  private final Backhaul backhaul;
  private final OriginConnections connections;
  private final OriginRequest request;
  private final Ask ask;
  private final Route route;
  private final OriginConditions conditions;
  private boolean redirected;

  /** Throws an {@link OriginFailure} if no route has the URL. */
  OriginCall(
      Backhaul backhaul,
      OriginConnections connections,
      Ask ask,
      OriginRequest request,
      OriginConditions conditions) {
    this.backhaul = backhaul;
    this.connections = connections;
    this.ask = ask;
    this.request = request;
    this.conditions = conditions;
    route = backhaul.routes().of(ask);
  }

  /** The head is ready to store, but for the epoch's stamp. */
  Future<Reply> run(Fields fields) {
    return visit(
        new Hop(route.endpointOf(ask.fullUrl()), null, fields, RedirectTerms.UNLIMITED, 0));
  }

  /** If so, a failure is not that of the route's origin. */
  boolean wasRedirected() {
    return redirected;
  }

  private Future<Reply> visit(Hop hop) {
    RedirectTarget target = hop.target();
    ReplyHead held = conditions.toConfirm();
    if (held != null && target != null && target.gave(held) && isStillFresh(held, hop)) {
      ReplyHead own = RedirectTerms.removedFrom(held);
      return Future.succeededFuture(new Reply(bound(Validators.notModified(own), hop), Body.EMPTY));
    }
    Fields validators = conditions.validatorsFor(target);
    Fields fields =
        (target == null ? hop.fields() : target.withOwnConditions(hop.fields()))
            .replacing(validators);
    ReferenceRewriter references = new ReferenceRewriter(backhaul.routes(), ask, hop.place());
    return connections
        .exchange(
            request,
            hop.place(),
            fields,
            hints -> ask.client().channel().sendEarlyHints(references.applyTo(hints)))
        .compose(
            reply -> {
              ReplyHead head = reply.head();
              Endpoint next =
                  request.isRead() ? Redirects.toFollow(route, hop.place(), head) : null;
              if (next != null) {
                redirected = true;
                backhaul.outages().reached(route.settings().origin());
                reply.close();
                return visit(after(hop, head, next));
              }
              if (head.status() == 304 && held != null && validators.lines().isEmpty()) {
                reply.close();
                throw OriginFailure.ofStatus(304);
              }
              return Future.succeededFuture(reply.withHead(bound(received(head, references), hop)));
            });
  }

  // An early refresh must ask the target too, if that is what expires first.
  private boolean isStillFresh(ReplyHead held, Hop hop) {
    ReplyHead own = RedirectTerms.removedFrom(held);
    return Reuse.of(hop.fields(), own, backhaul.clock().millis()) == Reuse.SERVE
        && !(ask.isOwn() && own.lifetime() == held.lifetime());
  }

  private Hop after(Hop hop, ReplyHead redirect, Endpoint next) {
    if (hop.followed() == Redirects.MAX_FOLLOWED) {
      throw new OriginFailure("The origin redirected more than " + hop.followed() + " times.");
    }
    return new Hop(
        next,
        Redirects.targetOf(route, next),
        Forwarding.redirected(hop.fields(), hop.place(), next),
        hop.terms().and(hop.fields(), redirect, route.settings().ttl(), backhaul.clock().millis()),
        hop.followed() + 1);
  }

  private ReplyHead received(ReplyHead head, ReferenceRewriter references) {
    Fields fields = Variants.varyingOnCoding(references.applyTo(head.fields()));
    ReplyHead held = conditions.toConfirm();
    // The redirects' Vary is added to this one, and must not take the place of the held one's.
    if (head.status() == 304 && held != null && !fields.has("vary")) {
      fields = fields.replacing(held.fields().only(List.of("vary")));
    }
    RouteSettings settings = route.settings();
    return settings
        .verification()
        .applyTo(
            settings.ttl().applyTo(head.withFields(fields), backhaul.clock().millis()),
            ask.arrivedAt());
  }

  private ReplyHead bound(ReplyHead head, Hop hop) {
    if (route.settings().followRedirects().isEmpty()) {
      return head;
    }
    ReplyHead noted = RedirectTarget.note(head, hop.target());
    return hop.target() == null ? noted : hop.terms().applyTo(noted, backhaul.clock().millis());
  }
}
