package io.cloudlet.app.api.vm;

import io.cloudlet.config.SettingParsers;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.catalog.Preconditions;
import io.cloudlet.vmstate.catalog.StateName;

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
}
