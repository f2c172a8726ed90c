package io.cloudlet.app.api.vm;

import io.cloudlet.app.node.StartupResources;
import io.cloudlet.config.SettingParsers;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.security.token.TokenClaims;
import io.cloudlet.security.token.TokenLocations;
import io.cloudlet.vmstate.catalog.Preconditions;
import io.cloudlet.vmstate.catalog.StateName;
import org.jspecify.annotations.Nullable;

/**
 * An authenticated request, as a handler gets it.
 *
 * @param id the decoded {@code :id} of the route's path; empty if it has none
 */
record VmRequest(BlockingExchange call, Caller caller, String id) {
  StateName stateToRead() {
    return state(false);
  }

  StateName stateToWrite() {
    return state(true);
  }

  private StateName state(boolean writing) {
    return state(call.parameter("owner", text -> text).orElse(""), id, writing);
  }

  StateName state(String owner, String name, boolean writing) {
    try {
      return new StateName(caller.owner(owner, writing), name);
    } catch (IllegalArgumentException wrong) {
      throw new Problem(400, "The name is not valid: " + wrong.getMessage() + ".");
    }
  }

  Preconditions conditions() {
    return new Preconditions(call.header("If-Match"), call.header("If-None-Match"));
  }

  long number(String parameter, long max) {
    return call.required(parameter, text -> numberIn(text, 0, max));
  }

  static long numberIn(String text, long min, long max) {
    long number = text.matches("\\d{1,18}") ? Long.parseLong(text) : -1;
    if (number < min || number > max) {
      throw SettingParsers.expected("a whole number from " + min + " to " + max, text);
    }
    return number;
  }

  /**
   * Who sent a request, and whose states they may use. It is immutable.
   *
   * @param grant the claims of a client's or another site's token; null for the operator
   */
  record Caller(@Nullable TokenClaims grant) {

    /** Checks the token, and throws a {@link Problem} with status 401 unless it is valid. */
    static Caller of(@Nullable String authorization, StartupResources startup, long now) {
      String token = TokenLocations.inAuthorization(authorization);
      if (token == null) {
        throw new Problem(
            401,
            "Send a token as 'Authorization: Bearer TOKEN', or as the password of Basic authentication.");
      }
      if (startup.token().matches(token)) {
        return new Caller(null);
      }
      if (startup.tokens() == null) {
        throw new Problem(
            401,
            "The token is not this node's, and the node has no --token-keys for clients' tokens.");
      }
      try {
        return new Caller(startup.tokens().check(token, now).grant());
      } catch (IllegalArgumentException wrong) {
        throw new Problem(401, String.valueOf(wrong.getMessage()));
      }
    }

    boolean readsAll() {
      return grant == null || grant.readsAllStates();
    }

    /**
     * Returns the owner whose states a request means. The operator may name any owner, and so may
     * another site when it reads. Anyone else gets their own, and 403 for naming another.
     */
    String owner(String named, boolean writing) {
      if (grant == null || (readsAll() && !writing)) {
        return named;
      }
      if (grant.subject().isEmpty()) {
        throw new Problem(403, "The token has no subject, and so owns no state.");
      }
      if (!named.isEmpty() && !named.equals(grant.subject())) {
        throw new Problem(403, "The token is not that owner's.");
      }
      return grant.subject();
    }

    boolean owns(StateName name) {
      return grant == null || (!grant.subject().isEmpty() && grant.subject().equals(name.owner()));
    }

    void requireReadsAll() {
      if (!readsAll()) {
        throw new Problem(403, "Only the operator or another site may ask this.");
      }
    }
  }
}
