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
 * The site's directory of which node holds which URL, kept in a distributed cache. No call blocks,
 * every call has a deadline, and a call fails at once if the entry's owner is suspect.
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

  private final SharedCache<DirectoryEntry> entries;
  private final Peers peers;
  private final Liveness liveness;
  private final LongAdder failures = new LongAdder();

  public Directory(SharedCache<DirectoryEntry> entries, Peers peers, Liveness liveness) {
    this.entries = entries;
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
    return call(url, true, () -> entries.compute(url, claim));
  }

  @Override
  public CompletableFuture<DirectoryEntry> declare(
      String url, List<HolderRow> copies, boolean keepLease) {
    HoldingsUpdate update =
        new HoldingsUpdate(peers.self().id(), copies, keepLease, peers.memberIds());
    return call(url, false, () -> entries.compute(url, update));
  }

  @Override
  public CompletableFuture<DirectoryEntry> read(String url) {
    return call(url, false, () -> entries.get(url));
  }

  @Override
  public long layout() {
    return entries.layout();
  }

  /** Calls that failed or timed out. */
  public long failures() {
    return failures.sum();
  }

  // Only a call that keeps a client waiting can make the entry's owner suspect. The other calls
  // come in bursts, so they may be late even with a healthy owner.
  private CompletableFuture<DirectoryEntry> call(
      String url, boolean clientWaits, Supplier<CompletableFuture<Optional<DirectoryEntry>>> call) {
    Optional<Member> owner = entries.ownerOf(url);
    if (owner.filter(peers::isSuspect).isPresent()) {
      return CompletableFuture.failedFuture(new TimeoutException("the listing's owner is silent"));
    }
    CompletableFuture<Optional<DirectoryEntry>> response = call.get();
    return within(liveness.firstWait(), response.copy())
        .exceptionallyCompose(
            late ->
                response.isDone()
                    ? response
                    : awaitRest(response, owner.filter(any -> clientWaits)))
        .whenComplete(
            (entry, failure) -> {
              if (failure != null) {
                failures.increment();
              }
            })
        .thenApply(entry -> entry.orElse(DirectoryEntry.EMPTY));
  }

  // The call times out either way, but an owner that responds to a ping does not become suspect.
  private <T> CompletableFuture<T> awaitRest(
      CompletableFuture<T> response, Optional<Member> owner) {
    CompletableFuture<Boolean> running =
        owner.map(liveness::isRunning).orElse(CompletableFuture.completedFuture(true));
    return within(liveness.pingWait(), response)
        .exceptionallyCompose(
            failure ->
                running.thenCompose(
                    isRunning -> {
                      owner
                          .filter(any -> !isRunning)
                          .ifPresent(
                              member ->
                                  peers.suspect(member, "the directory did not answer in time"));
                      return response;
                    }));
  }

  private static <T> CompletableFuture<T> within(Duration limit, CompletableFuture<T> work) {
    return work.orTimeout(limit.toMillis(), TimeUnit.MILLISECONDS);
  }
}
