package io.cloudlet.cluster;

import static io.cloudlet.store.files.JsonFormat.JSON;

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
 * Remote calls to one other node. They use the peer port, so they work even when the nodes disagree
 * on the cluster view. Any thread may call it.
 */
public final class PeerRpc {

  /** Sends a request, and fails soon if the peer is silent. */
  public interface RpcTransport {
    CompletionStage<byte[]> send(Member peer, String name, byte[] request, Duration limit);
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

  /** Registers the handler for a type of call. It runs on an event loop, and must not block. */
  public <Q, A> void handle(RpcType<Q, A> type, Function<Q, CompletionStage<A>> handler) {
    handlers.put(
        type.name(),
        bytes -> handler.apply(decode(bytes, type.requestType())).thenApply(PeerRpc::encode));
  }

  /** Calls a peer. It never blocks, and completes on an event loop. */
  public <Q, A> CompletableFuture<A> call(Member peer, RpcType<Q, A> type, Q request) {
    RpcTransport open = transport;
    return open == null
        ? CompletableFuture.failedFuture(new IOException("the peer port is not open"))
        : open.send(peer, type.name(), encode(request), type.limit())
            .thenApply(bytes -> decode(bytes, type.responseType()))
            .toCompletableFuture();
  }

  /** Calls each peer, and completes with the responses of those that gave one. */
  public <Q, A> CompletableFuture<Map<Member, A>> callAll(
      List<Member> peers, RpcType<Q, A> type, Q request) {
    Map<Member, A> responses = new ConcurrentHashMap<>();
    return CompletableFuture.allOf(
            peers.stream()
                .map(
                    peer ->
                        call(peer, type, request)
                            .thenAccept(response -> responses.put(peer, response)))
                .toArray(CompletableFuture[]::new))
        .handle((all, someFailed) -> responses);
  }

  /** Passes an incoming request to its handler. Never throws. */
  public CompletionStage<byte[]> receive(String name, byte[] request) {
    Function<byte[], CompletionStage<byte[]>> handler = handlers.get(name);
    return handler == null
        ? CompletableFuture.failedFuture(new IOException("it does not know the call " + name))
        : CompletableFuture.completedFuture(request).thenCompose(handler);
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
