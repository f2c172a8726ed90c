package io.cloudlet.cluster;

import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import java.util.function.Function;
import org.infinispan.manager.EmbeddedCacheManager;
import org.infinispan.protostream.GeneratedSchema;
import org.infinispan.protostream.annotations.Proto;
import org.infinispan.protostream.annotations.ProtoName;
import org.infinispan.protostream.annotations.ProtoSchema;
import org.infinispan.protostream.annotations.ProtoSyntax;
import org.infinispan.remoting.transport.Address;

/** Sends text to the other members, at most once each and in no promised order. */
public final class ClusterBroadcast {
  private static final int DEADLINE_SECONDS = 2;
  private static final int PING_DEADLINE_SECONDS = 15;
  // A message arrives knowing only the address of the member that received it.
  private static final Map<Address, Map<String, Consumer<String>>> RECEIVERS =
      new ConcurrentHashMap<>();

  private final EmbeddedCacheManager manager;
  private final Membership membership;
  private final Map<String, Consumer<String>> receivers = new ConcurrentHashMap<>();

  ClusterBroadcast(EmbeddedCacheManager manager, Membership membership) {
    this.manager = manager;
    this.membership = membership;
    if (manager.getAddress() != null) {
      RECEIVERS.put(manager.getAddress(), receivers);
    }
  }

  /** Sets the topic's receiver, which must not block. */
  public void subscribe(String topic, Consumer<String> receiver) {
    receivers.put(topic, receiver);
  }

  /**
   * Sends the text to every peer. It completes when each has responded or timed out, and fails if
   * none received the text. Do not call it on an event loop.
   */
  public CompletableFuture<Void> send(String topic, String text) {
    if (membership.peers().isEmpty()) {
      return CompletableFuture.completedFuture(null);
    }
    AtomicBoolean reachedAnyone = new AtomicBoolean();
    return manager
        .executor()
        .filterTargets(address -> !address.equals(manager.getAddress()))
        .timeout(DEADLINE_SECONDS, TimeUnit.SECONDS)
        .submitConsumer(
            new BroadcastMessage(topic, text),
            (member, delivered, failure) -> {
              if (failure == null) {
                reachedAnyone.set(true);
              }
            })
        .thenRun(
            () -> {
              if (!reachedAnyone.get()) {
                throw new IllegalStateException("no other member answered");
              }
            });
  }

  /**
   * Completes if the member's process responds, and otherwise never. Do not call it on an event
   * loop.
   */
  CompletableFuture<Void> ping(Member member) {
    CompletableFuture<Void> response = new CompletableFuture<>();
    if (membership.peers().contains(member)) {
      // No one subscribes to this topic, so a node of any release responds and does nothing else.
      var unused =
          manager
              .executor()
              .filterTargets(address -> Member.of(address).equals(member))
              .timeout(PING_DEADLINE_SECONDS, TimeUnit.SECONDS)
              .submitConsumer(
                  new BroadcastMessage("ping", ""),
                  (address, delivered, failure) -> {
                    if (failure == null) {
                      response.complete(null);
                    }
                  });
    }
    return response;
  }

  void close() {
    RECEIVERS.values().removeIf(other -> other == receivers);
  }

  /** The message as it is sent. Infinispan runs it on the receiving node. */
  @Proto
  @ProtoName("Letter")
  public record BroadcastMessage(String topic, String text)
      implements Function<EmbeddedCacheManager, Boolean> {
    @Override
    public Boolean apply(EmbeddedCacheManager receiving) {
      Consumer<String> receiver =
          RECEIVERS.getOrDefault(receiving.getAddress(), Map.of()).get(topic);
      if (receiver != null) {
        receiver.accept(text);
      }
      return receiver != null;
    }
  }

  @ProtoSchema(
      includeClasses = BroadcastMessage.class,
      className = "BroadcastSchemaImpl",
      schemaFileName = "cloudlet.cluster.proto",
      schemaPackageName = "cloudlet.cluster",
      syntax = ProtoSyntax.PROTO3,
      service = false)
  interface Schema extends GeneratedSchema {}
}
