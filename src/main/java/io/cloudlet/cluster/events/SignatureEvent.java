package io.cloudlet.events;

import static java.util.Objects.requireNonNull;

/**
 * A Bloom filter of the URLs that the sender holds.
 *
 * @param view names the site's members as the sender saw them
 * @param bits in Base64
 */
public record Signature(String view, int hashes, String bits) {
  private static final int MOST_HASHES = 16;

  public Signature {
    requireNonNull(view, "view");
    if (hashes < 1 || hashes > MOST_HASHES || bits.length() < 4) {
      throw new IllegalArgumentException("the filter is not valid");
    }
  }
}
