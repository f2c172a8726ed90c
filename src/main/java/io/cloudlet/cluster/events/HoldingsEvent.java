package io.cloudlet.cluster.events;

import static java.util.Objects.requireNonNull;

import java.util.List;

/**
 * Announces all the copies that the sender now holds of some URLs. An empty list of copies means
 * that it has dropped the URL.
 */
public record HoldingsEvent(List<OfUrl> objects) {
  public HoldingsEvent {
    objects = List.copyOf(objects);
  }

  /** The sender's copies of one URL. */
  public record OfUrl(String url, List<HeldCopy> copies) {
    public OfUrl {
      requireNonNull(url, "url");
      copies = List.copyOf(copies);
    }
  }

  /** One copy; {@code expiresAt} is in epoch milliseconds on the holder's clock. */
  public record HeldCopy(String variant, boolean primary, long expiresAt) {
    public HeldCopy {
      requireNonNull(variant, "variant");
    }
  }
}
