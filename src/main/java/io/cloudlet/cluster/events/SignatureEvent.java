package io.cloudlet.cluster.events;

import static java.util.Objects.requireNonNull;

/**
 * A Bloom filter of the URLs that the sender holds.
 *
 * @param view identifies the cluster view in which the sender built it
 * @param bits in Base64
 */
public record SignatureEvent(String view, int hashes, String bits) {
  private static final int MAX_HASHES = 16;

  public SignatureEvent {
    requireNonNull(view, "view");
    if (hashes < 1 || hashes > MAX_HASHES || bits.length() < 4) {
      throw new IllegalArgumentException("the filter is not valid");
    }
  }
}
