package io.cloudlet.proxy.server;

import io.cloudlet.core.http.Storability;
import io.cloudlet.proxy.EventLoopContext;
import io.cloudlet.proxy.ProxyContext;
import io.cloudlet.proxy.RequestHandler;
import io.cloudlet.proxy.filter.TokenFilter;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.CacheResult;
import io.cloudlet.proxy.message.Client;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.Chunks;
import io.cloudlet.store.IndexEntry;
import io.cloudlet.store.ObjectFile;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Serves plain requests for fresh copies by writing straight to the Netty channel. It applies the
 * same rules as {@link ContentServer}, and leaves every other case to that class. Each event loop
 * has its own instance, which only its thread may use.
 */
@SuppressWarnings("FutureReturnValueIgnored") // A write that fails closes the connection.
final class FastPathResponder {
  private static final int MAX_COPIED_BYTES = 4096;
  // A slow reader holds a private copy of a body that was read from disk or encrypted. No transfer
  // permit covers that copy, so it must be small.
  private static final int MAX_DISK_READ_BYTES = 16 * 1024;

  /** A request that may take the fast path. */
  record Admitted(PlainRequest request, TokenFilter.RoutedRequest routed) {}

  private final EventLoopContext context;
  private final ProxyContext shared;
  private final ContentOptions options;
  private final RequestHandler requestHandler;
  private final EncodedHeads heads;

  FastPathResponder(EventLoopContext context, ContentOptions options) {
    this.context = context;
    this.options = options;
    shared = context.shared();
    requestHandler = new RequestHandler(context);
    heads = new EncodedHeads(options);
  }

  /** Returns null if the full server must handle the request, which includes rejecting it. */
  @Nullable Admitted admit(PlainRequest request, String address, boolean secure) {
    String host = request.headers().get("host");
    if (host == null
        || host.contains(",")
        || request.headers().has("range")
        || options.drainState().isLeaving()) {
      return null;
    }
    long now = shared.clock().millis();
    try {
      TokenFilter.RoutedRequest routed =
          options
              .tokenFilter()
              .read(
                  request.target(),
                  RequestHeads.forCacheAndOrigin(request.headers(), options),
                  new Client(address, secure, host),
                  now,
                  shared.epochs().apply(now));
      return options.tokenFilter().admitsAtOnce(routed)
              && !Storability.needsOrigin(routed.request().headers())
              && (!secure || isSmall(routed.request()))
          ? new Admitted(request, routed)
          : null;
    } catch (Problem | IllegalArgumentException forTheServerToExplain) {
      return null;
    }
  }

  private boolean isSmall(CacheRequest request) {
    IndexEntry entry = context.copies().find(request);
    return entry != null && entry.length() <= ObjectFile.BLOCK_SIZE;
  }

  @Nullable CacheResult fromMemory(Admitted admitted) {
    return requestHandler.fromMemory(admitted.routed().request(), true);
  }

  @Nullable Future<Optional<CacheResult>> fromDisk(Admitted admitted) {
    return requestHandler.fromDisk(admitted.routed().request(), MAX_DISK_READ_BYTES);
  }

  /**
   * Sends a hit. Returns false, having sent nothing, if a header is invalid. {@code onProgress}
   * runs each time the socket takes a chunk of a large body.
   */
  boolean send(
      ChannelHandlerContext socket, Admitted admitted, CacheResult hit, Runnable onProgress) {
    CacheRequest request = admitted.routed().request();
    byte[] head;
    try {
      head = heads.of(hit, admitted.routed(), request.arrivedAt());
    } catch (IllegalArgumentException forTheServerToExplain) {
      hit.response().close();
      return false;
    }
    int length =
        hit.hasBodyFor(admitted.request().method()) ? (int) hit.response().head().length() : 0;
    hit.countOn(shared.traffic().on(request.url())).accept(length);
    write(socket, head, hit.response().body(), length, onProgress);
    if (options.accessLog() != null) {
      options
          .accessLog()
          .add(
              AccessLine.of(
                  admitted.request(),
                  request.client().address(),
                  context.shared().clock().wall().millis(),
                  hit.response().head().status(),
                  length));
    }
    return true;
  }

  // The whole response is queued in one task of the event loop, so no later response can come
  // between its parts.
  private void write(
      ChannelHandlerContext socket, byte[] head, Body body, int length, Runnable onProgress) {
    if (length <= MAX_COPIED_BYTES) {
      ByteBuf whole = socket.alloc().directBuffer(head.length + length).writeBytes(head);
      if (length > 0) {
        whole.writeBytes(Chunks.bytesOf(body.next().result()));
      }
      body.close();
      socket.writeAndFlush(whole, socket.voidPromise());
      return;
    }
    Runnable finished = options.drainState().beginSending();
    ChannelFuture last = socket.write(socket.alloc().directBuffer(head.length).writeBytes(head));
    for (int left = length; left > 0; ) {
      Buffer chunk = body.next().result();
      left -= chunk.length();
      last = socket.write(Chunks.bytesOf(chunk)).addListener(taken -> onProgress.run());
    }
    last.addListener(
        sentOrFailed -> {
          body.close();
          finished.run();
        });
    socket.flush();
  }
}
