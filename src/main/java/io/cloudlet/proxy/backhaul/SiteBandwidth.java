package io.cloudlet.proxy.backhaul;

import io.cloudlet.cluster.SharedCache;
import io.cloudlet.discovery.Peers;
import java.time.Duration;
import java.time.InstantSource;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.infinispan.protostream.GeneratedSchema;
import org.infinispan.protostream.annotations.ProtoSchema;
import org.infinispan.protostream.annotations.ProtoSyntax;
import org.jspecify.annotations.Nullable;

/**
 * Books backhaul time in the one schedule that all nodes of the site share. While that schedule is
 * unreachable, a node limits itself to an equal share of the rate. Any thread may call it.
 */
public final class SiteBandwidth {
  private static final String KEY = "schedule";

  @ProtoSchema(
      includeClasses = {BandwidthSchedule.class, BandwidthBooking.class},
      className = "BackhaulSchemaImpl",
      schemaFileName = "cloudlet.backhaul.proto",
      schemaPackageName = "cloudlet.backhaul",
      syntax = ProtoSyntax.PROTO3,
      service = false)
  interface Schema extends GeneratedSchema {}

  private final @Nullable SharedCache<BandwidthSchedule> shared;
  private final Peers peers;
  private final Duration deadline;
  private final InstantSource clock;
  private @Nullable BandwidthSchedule own;

  public SiteBandwidth(
      @Nullable SharedCache<BandwidthSchedule> shared,
      Peers peers,
      Duration deadline,
      InstantSource clock) {
    this.shared = shared;
    this.peers = peers;
    this.deadline = deadline;
    this.clock = clock;
  }

  /** Returns the ProtoStream schema of the types that bookings send between nodes. */
  public static GeneratedSchema schema() {
    return new BackhaulSchemaImpl();
  }

  /** Completes when the booked time is over. Never fails. */
  public CompletableFuture<Void> book(long millis) {
    CompletableFuture<Optional<BandwidthSchedule>> inSite =
        shared == null
                || peers.others().isEmpty()
                || shared.ownerOf(KEY).filter(peers::isSuspect).isPresent()
            ? CompletableFuture.completedFuture(Optional.empty())
            : shared
                .compute(KEY, new BandwidthBooking(millis))
                .orTimeout(deadline.toMillis(), TimeUnit.MILLISECONDS)
                .exceptionally(away -> Optional.empty());
    return inSite
        .thenApply(booked -> booked.orElseGet(() -> bookOwnShare(millis)))
        .thenCompose(
            booked ->
                new CompletableFuture<Void>()
                    .completeOnTimeout(null, booked.waitMillis(), TimeUnit.MILLISECONDS));
  }

  private synchronized BandwidthSchedule bookOwnShare(long millis) {
    own = new BandwidthBooking(millis * (1 + peers.others().size())).after(own, clock.millis());
    return own;
  }
}
