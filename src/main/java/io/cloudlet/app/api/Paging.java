package io.cloudlet.api;

import io.cloudlet.delivery.exchange.Problem;

/** The parameters of a list. */
final class Paging {
  static final int LARGEST_PAGE = 1000;

  private Paging() {}

  static int sizeOf(String limit) {
    int size = limit.matches("\\d{1,4}") ? Integer.parseInt(limit) : 0;
    if (size < 1 || size > LARGEST_PAGE) {
      throw new Problem(400, "limit must be a whole number from 1 to " + LARGEST_PAGE + ".");
    }
    return size;
  }
}
