package io.cloudlet.events;

import static java.util.Objects.requireNonNull;

import java.util.List;

/** A holder announcement: all that the sender now holds for each URL. No copies means dropped. */
public record Holdings(List<OfUrl> objects) {
  public Holdings {
    objects = List.copyOf(objects);
  }

  /** The sender's copies of one URL. */
  public record OfUrl(String url, List<Held> copies) {
    public OfUrl {
      requireNonNull(url, "url");
      copies = List.copyOf(copies);
    }
  }

  /** One copy; {@code expiresAt} is in epoch milliseconds on the holder's clock. */
  public record Held(String variant, boolean primary, long expiresAt) {
    public Held {
      requireNonNull(variant, "variant");
    }
  }
}
