package io.cloudlet.app.api.vm;

import io.cloudlet.config.SettingParsers;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.catalog.Preconditions;
import io.cloudlet.vmstate.catalog.StateName;

/** A call that has a route and a caller. {@code id} is the route's variable part, decoded. */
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
    return new Preconditions(call.field("If-Match"), call.field("If-None-Match"));
  }

  long number(String parameter, long most) {
    return call.required(parameter, text -> numberIn(text, 0, most));
  }

  static long numberIn(String text, long least, long most) {
    long number = text.matches("\\d{1,18}") ? Long.parseLong(text) : -1;
    if (number < least || number > most) {
      throw SettingParsers.expected("a whole number from " + least + " to " + most, text);
    }
    return number;
  }
}
