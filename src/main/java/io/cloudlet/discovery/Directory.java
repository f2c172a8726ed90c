package io.cloudlet.discovery;

import io.cloudlet.cluster.Liveness;
import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.SharedCache;
import java.time.Duration;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Supplier;
import org.infinispan.protostream.GeneratedSchema;
import org.infinispan.protostream.annotations.ProtoSchema;
import org.infinispan.protostream.annotations.ProtoSyntax;

/**
 * The site's listings. Every call has a deadline, and none waits for a member known to be silent.
 */
public final class Directory implements HolderLookup {
  @ProtoSchema(
      includeClasses = {
        HolderRow.class,
        DirectoryEntry.class,
        LeaseClaim.class,
        HoldingsUpdate.class
      },
      className = "DirectorySchemaImpl",
      schemaFileName = "cloudlet.directory.proto",
      schemaPackageName = "cloudlet.directory",
      syntax = ProtoSyntax.PROTO3,
      service = false)
  interface Schema extends GeneratedSchema {}

  private final SharedCache<DirectoryEntry> listings;
  private final Peers peers;
  private final Liveness liveness;
  private final LongAdder failures = new LongAdder();

  public Directory(SharedCache<DirectoryEntry> listings, Peers peers, Liveness liveness) {
    this.listings = listings;
    this.peers = peers;
    this.liveness = liveness;
  }

  /** Describes what the directory sends between nodes. */
  public static GeneratedSchema schema() {
    return new DirectorySchemaImpl();
  }

  @Override
  public CompletableFuture<DirectoryEntry> claim(
      String url, String variant, Collection<Long> ignored, long now) {
    LeaseClaim claim =
        new LeaseClaim(peers.self().id(), variant, peers.memberIds(), List.copyOf(ignored), now);
    return call(url, true, () -> listings.compute(url, claim));
  }

  @Override
  public CompletableFuture<DirectoryEntry> declare(
      String url, List<HolderRow> copies, boolean keepLease) {
    HoldingsUpdate declare =
        new HoldingsUpdate(peers.self().id(), copies, keepLease, peers.memberIds());
    return call(url, false, () -> listings.compute(url, declare));
  }

  @Override
  public CompletableFuture<DirectoryEntry> read(String url) {
    return call(url, false, () -> listings.get(url));
  }

  @Override
  public long layout() {
    return listings.layout();
  }

  /** Calls that failed or timed out. */
  public long failures() {
    return failures.sum();
  }

  // Only a call that kept a client waiting makes its owner a suspect: the others come in bursts.
  private CompletableFuture<DirectoryEntry> call(
      String url, boolean clientWaits, Supplier<CompletableFuture<Optional<DirectoryEntry>>> call) {
    Optional<Member> owner = listings.ownerOf(url);
    if (owner.filter(peers::isSuspect).isPresent()) {
      return CompletableFuture.failedFuture(new TimeoutException("the listing's owner is silent"));
    }
    CompletableFuture<Optional<DirectoryEntry>> answer = call.get();
    return within(liveness.firstWait(), answer.copy())
        .exceptionallyCompose(
            late -> answer.isDone() ? answer : awaitRest(answer, owner.filter(any -> clientWaits)))
        .whenComplete(
            (listing, failure) -> {
              if (failure != null) {
                failures.increment();
              }
            })
        .thenApply(listing -> listing.orElse(DirectoryEntry.EMPTY));
  }

  // A busy owner costs this call its answer, but stays in use.
  private <T> CompletableFuture<T> awaitRest(CompletableFuture<T> answer, Optional<Member> owner) {
    CompletableFuture<Boolean> running =
        owner.map(liveness::isRunning).orElse(CompletableFuture.completedFuture(true));
    return within(liveness.pingWait(), answer)
        .exceptionallyCompose(
            failure ->
                running.thenCompose(
                    isRunning -> {
                      owner
                          .filter(any -> !isRunning)
                          .ifPresent(
                              member ->
                                  peers.suspect(member, "the directory did not answer in time"));
                      return answer;
                    }));
  }

  private static <T> CompletableFuture<T> within(Duration limit, CompletableFuture<T> work) {
    return work.orTimeout(limit.toMillis(), TimeUnit.MILLISECONDS);
  }
}
