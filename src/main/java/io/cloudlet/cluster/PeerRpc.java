package io.cloudlet.cluster;

import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Questions to one other node. They go by the peer port, so they need no agreement on the members.
 */
public final class PeerRpc {
  private static final ObjectMapper JSON =
      new ObjectMapper().disable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES);

  /** Carries a question, and fails soon if the peer is silent. */
  public interface RpcTransport {
    CompletionStage<byte[]> carry(Member peer, String name, byte[] question, Duration limit);
  }

  private final Map<String, Function<byte[], CompletionStage<byte[]>>> handlers =
      new ConcurrentHashMap<>();
  private volatile @Nullable RpcTransport transport;

  public void connect(RpcTransport open) {
    transport = open;
  }

  public boolean isConnected() {
    return transport != null;
  }

  /** The handler runs on an event loop, and must not block. */
  public <Q, A> void handle(RpcType<Q, A> type, Function<Q, CompletionStage<A>> handler) {
    handlers.put(
        type.name(),
        bytes -> handler.apply(decode(bytes, type.question())).thenApply(PeerRpc::encode));
  }

  /** Never blocks. It completes on an event loop. */
  public <Q, A> CompletableFuture<A> call(Member peer, RpcType<Q, A> type, Q question) {
    RpcTransport open = transport;
    return open == null
        ? CompletableFuture.failedFuture(new IOException("the peer port is not open"))
        : open.carry(peer, type.name(), encode(question), type.limit())
            .thenApply(bytes -> decode(bytes, type.answer()))
            .toCompletableFuture();
  }

  /** Completes with the answers of those that gave one. */
  public <Q, A> CompletableFuture<Map<Member, A>> callAll(
      List<Member> peers, RpcType<Q, A> type, Q question) {
    Map<Member, A> answers = new ConcurrentHashMap<>();
    return CompletableFuture.allOf(
            peers.stream()
                .map(
                    peer ->
                        call(peer, type, question).thenAccept(answer -> answers.put(peer, answer)))
                .toArray(CompletableFuture[]::new))
        .handle((all, someAreSilent) -> answers);
  }

  /** Takes a question from the wire. Never throws. */
  public CompletionStage<byte[]> receive(String name, byte[] question) {
    Function<byte[], CompletionStage<byte[]>> handler = handlers.get(name);
    return handler == null
        ? CompletableFuture.failedFuture(new IOException("it does not know the call " + name))
        : CompletableFuture.completedFuture(question).thenCompose(handler);
  }

  private static byte[] encode(Object value) {
    try {
      return value instanceof byte[] bytes ? bytes : JSON.writeValueAsBytes(value);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static <T> T decode(byte[] bytes, Class<T> type) {
    try {
      return type == byte[].class ? type.cast(bytes) : JSON.readValue(bytes, type);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
