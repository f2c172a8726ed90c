package io.cloudlet.app.api;

import io.cloudlet.proxy.message.Problem;

/** Validates the page size of the routes that return a list. */
final class Paging {
  static final int MAX_PAGE = 1000;

  private Paging() {}

  static int sizeOf(String limit) {
    int size = limit.matches("\\d{1,4}") ? Integer.parseInt(limit) : 0;
    if (size < 1 || size > MAX_PAGE) {
      throw new Problem(400, "limit must be a whole number from 1 to " + MAX_PAGE + ".");
    }
    return size;
  }
}
