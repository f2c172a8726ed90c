package io.cloudlet.store;

/**
 * Identifies one cached response, in the same way on every node.
 *
 * @param url the URL at the origin, which reflects the route but not the address at which a node
 *     was reached
 * @param variant empty unless the response has {@code Vary}
 */
public record ObjectKey(String url, String variant) {
  /** The key as the one string that policies and demand digests use. A URL has no space. */
  public String id() {
    return variant.isEmpty() ? url : url + " " + variant;
  }

  public static ObjectKey ofId(String id) {
    int space = id.indexOf(' ');
    return space < 0
        ? new ObjectKey(id, "")
        : new ObjectKey(id.substring(0, space), id.substring(space + 1));
  }
}
