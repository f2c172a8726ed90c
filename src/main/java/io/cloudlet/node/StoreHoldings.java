package io.cloudlet.node;

import io.cloudlet.delivery.fill.Flights;
import io.cloudlet.discovery.LocalHoldings;
import io.cloudlet.events.Holdings;
import io.cloudlet.replacement.Role;
import io.cloudlet.store.Index;
import io.cloudlet.store.ObjectKey;
import java.util.Iterator;
import java.util.List;

/** The store and the flights, as discovery sees them. */
record StoreHoldings(Index index, Flights flights) implements LocalHoldings {
  @Override
  public List<Holdings.Held> of(String url) {
    return index.variants(url).stream()
        .map(
            entry ->
                new Holdings.Held(
                    entry.key().variant(), entry.role() == Role.PRIMARY, entry.expiresAt()))
        .toList();
  }

  @Override
  public boolean isFetching(String url) {
    return flights.needsLease(url);
  }

  @Override
  public Iterator<String> urls() {
    return index.urls();
  }

  @Override
  public boolean assign(String url, String variant, boolean primary) {
    return index.assign(new ObjectKey(url, variant), primary ? Role.PRIMARY : Role.SECONDARY);
  }
}
