package io.cloudlet.cluster.events;

/** One kind of event: its name and version on the wire, its topic, and the type of its data. */
public record EventType<T>(String name, int version, Topic topic, Class<T> data) {
  public static final EventType<HoldingsEvent> HOLDINGS =
      new EventType<>("holdings", 1, Topic.DISCOVERY, HoldingsEvent.class);
  public static final EventType<DemandDigest> DEMAND =
      new EventType<>("demand", 1, Topic.DISSEMINATION, DemandDigest.class);

  public static final EventType<SignatureEvent> SIGNATURE =
      new EventType<>("signature", 1, Topic.DISCOVERY, SignatureEvent.class);
  public static final EventType<CapacityReport> CAPACITY_REPORT =
      new EventType<>("standing", 1, Topic.DISSEMINATION, CapacityReport.class);
  public static final EventType<Popularity> POPULARITY =
      new EventType<>("popularity", 1, Topic.PROVIDER, Popularity.class);

  public static final EventType<Prefetch> PREFETCH =
      new EventType<>("prefetch", 1, Topic.PROVIDER, Prefetch.class);
  public static final EventType<Purge> PURGE =
      new EventType<>("purge", 1, Topic.CONSISTENCY, Purge.class);

  public static final EventType<HandoffEvent> HANDOFF =
      new EventType<>("handoff", 1, Topic.PROVIDER, HandoffEvent.class);
}
