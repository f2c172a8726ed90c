package io.cloudlet.discovery;

import io.cloudlet.cluster.events.HoldingsEvent;
import java.util.Iterator;
import java.util.List;

/** What discovery needs to know of this node's own objects. */
public interface LocalHoldings {
  List<HoldingsEvent.HeldCopy> of(String url);

  /** Whether this node is fetching the URL, so that its lease should stay. */
  boolean isFetching(String url);

  Iterator<String> urls();

  long count();

  /** Sets a copy's role, and returns whether it changed. It may wait for the policy's lock. */
  boolean assign(String url, String variant, boolean primary);
}
