package io.cloudlet.delivery.entry;

import static java.util.Objects.requireNonNull;

import io.cloudlet.access.Credentials;
import io.cloudlet.access.Tokens;
import io.cloudlet.config.AdminToken;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Client;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.origin.Route;
import io.cloudlet.delivery.origin.Routes;
import io.cloudlet.delivery.stream.Loop;
import io.cloudlet.freshness.Fields;
import io.cloudlet.marks.Epoch;
import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.http.HttpHeaders;
import java.time.InstantSource;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import org.jspecify.annotations.Nullable;

/** Takes a request's token out of it, and checks that where the route requires one. */
public final class Entrance {
  private static final Future<Void> ADMITTED = Future.succeededFuture();
  private static final List<String> AUTHORIZATION = List.of("authorization");
  // Some origins serve the path in one of the last two in place of the request's own.
  private static final List<String> NOT_FOR_THE_ORIGIN =
      List.of(Credentials.NAME, "x-original-url", "x-rewrite-url");

  /**
   * A request that has a route, and is yet to be admitted.
   *
   * @param guard its route, if that requires a token
   */
  public record Visit(Ask ask, @Nullable Route guard, @Nullable String token) {
    /** With this token, if it has none of its own. */
    public Visit orWith(@Nullable String other) {
      return token == null ? new Visit(ask, guard, other) : this;
    }
  }

  private final Routes routes;
  private final @Nullable Tokens tokens;
  private final AdminToken operator;
  private final Executor verifier;
  private final InstantSource wallClock;

  /** {@code verifier} checks signatures, and rejects what it has no room for. */
  public Entrance(
      Routes routes,
      @Nullable Tokens tokens,
      AdminToken operator,
      Executor verifier,
      InstantSource wallClock) {
    this.wallClock = wallClock;
    this.routes = routes;
    this.tokens = tokens;
    this.operator = operator;
    this.verifier = verifier;
  }

  /** Throws a {@link Problem} for a bad target, or one that no route takes. */
  public Visit read(String target, Fields sent, Client client, long now, Epoch epoch) {
    if (tokens == null) {
      return new Visit(routes.askOf(target, sent, client, now, epoch), null, null);
    }
    String token = Credentials.inUrl(target);
    Ask ask =
        routes.askOf(
            token == null ? target : Credentials.unsigned(target),
            withoutTokens(sent),
            client,
            now,
            epoch);
    Route route = routes.hasGuarded() ? routes.of(ask) : null;
    if (route == null || !route.settings().requireToken()) {
      return new Visit(ask, null, null);
    }
    token = token != null ? token : sent.get(Credentials.NAME);
    return token != null
        ? new Visit(ask, route, token)
        : new Visit(
            ask.without(AUTHORIZATION),
            route,
            Credentials.inAuthorization(sent.get("authorization")));
  }

  private static Fields withoutTokens(Fields sent) {
    Fields kept = sent.without(NOT_FOR_THE_ORIGIN);
    for (Fields.Field line : sent.lines()) {
      if (Fields.isAlias(line.name())
          && Fields.isAmong(Fields.foldedName(line.name()), NOT_FOR_THE_ORIGIN)) {
        kept = kept.without(List.of(line.name()));
      }
    }
    String referrer = kept.get("referer");
    return referrer == null || !referrer.contains(Credentials.NAME)
        ? kept
        : kept.replacing(Fields.of("Referer", Credentials.unsigned(referrer)));
  }

  /**
   * Whether {@link #admit} would succeed at once. It may throw an {@link IllegalArgumentException}
   * instead of saying no.
   */
  public boolean admitsAtOnce(Visit visit) {
    if (visit.guard() == null) {
      return true;
    }
    Tokens.Pass known =
        visit.token() == null
            ? null
            : requireNonNull(tokens).checkIfKnown(visit.token(), wallClock.millis());
    return known != null && judge(known, visit.guard(), visit.ask()).succeeded();
  }

  /** Complete at once unless a signature is new to this node. It fails with a {@link Problem}. */
  public Future<Void> admit(Loop loop, Visit visit) {
    Route guard = visit.guard();
    String token = visit.token();
    if (guard == null) {
      return ADMITTED;
    }
    if (token == null) {
      return Future.failedFuture(
          new Problem(
              401,
              "This needs a token: in 'Authorization: Bearer', in the field Cloudlet-Token, or in the parameter cloudlet-token."));
    }
    Tokens trusted = requireNonNull(tokens);
    Ask ask = visit.ask();
    try {
      Tokens.Pass known = trusted.checkIfKnown(token, wallClock.millis());
      if (known != null) {
        return judge(known, guard, ask);
      }
      return operator.is(token)
          ? ADMITTED
          : loop.await(
                  CompletableFuture.supplyAsync(
                      () -> trusted.check(token, wallClock.millis()), verifier))
              .compose(pass -> judge(pass, guard, ask), Entrance::refusal);
    } catch (IllegalArgumentException outOfTime) {
      return refusal(outOfTime);
    } catch (RejectedExecutionException full) {
      return Future.failedFuture(
          new Problem(503, "Too many new tokens are waiting to be checked."));
    }
  }

  private static Future<Void> refusal(Throwable cause) {
    return Future.failedFuture(
        Problem.unwrapped(cause) instanceof IllegalArgumentException wrong
            ? new Problem(401, String.valueOf(wrong.getMessage()))
            : cause);
  }

  private static Future<Void> judge(Tokens.Pass pass, Route guard, Ask ask) {
    String target = guard.targetOf(ask.fullUrl());
    int query = target.indexOf('?');

    return pass.opens(
            guard.hostServed(ask.client().host()), query < 0 ? target : target.substring(0, query))
        ? ADMITTED
        : Future.failedFuture(new Problem(403, "The token does not open this path."));
  }

  /** Keeps any cache between here and the client from handing the reply to others. */
  public static void keepPrivate(MultiMap reply) {
    reply
        .add(HttpHeaders.CACHE_CONTROL, "private")
        .remove("cdn-cache-control")
        .remove("surrogate-control");
  }
}
