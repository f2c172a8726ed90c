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
 * One event loop's answers to plain requests for fresh copies. The rules are those of {@link
 * ContentServer}; only the way to the socket is shorter.
 */
@SuppressWarnings("FutureReturnValueIgnored") // A write that fails closes the connection.
final class FastPathResponder {
  private static final int MAX_COPIED = 4096;
  // A slow reader holds its own copy of what is read from disk or encrypted, and has no permit for
  // that.
  private static final int MAX_READ = 16 * 1024;

  /** A request that has been let in. */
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

  /** Null if it needs the server, if only to be refused. */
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
                  RequestHeads.taken(request.headers(), options),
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
    return requestHandler.fromDisk(admitted.routed().request(), MAX_READ);
  }

  /**
   * Returns false, having sent nothing, if a field is not valid. {@code moved} hears of each large
   * chunk that the socket takes.
   */
  boolean send(ChannelHandlerContext socket, Admitted admitted, CacheResult hit, Runnable moved) {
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
    write(socket, head, hit.response().body(), length, moved);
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

  // The whole reply is queued in this turn, so no later one can come between its parts.
  private void write(
      ChannelHandlerContext socket, byte[] head, Body body, int length, Runnable moved) {
    if (length <= MAX_COPIED) {
      ByteBuf whole = socket.alloc().directBuffer(head.length + length).writeBytes(head);
      if (length > 0) {
        whole.writeBytes(Chunks.bytesOf(body.next().result()));
      }
      body.close();
      socket.writeAndFlush(whole, socket.voidPromise());
      return;
    }
    Runnable over = options.drainState().send();
    ChannelFuture last = socket.write(socket.alloc().directBuffer(head.length).writeBytes(head));
    for (int left = length; left > 0; ) {
      Buffer chunk = body.next().result();
      left -= chunk.length();
      last = socket.write(Chunks.bytesOf(chunk)).addListener(taken -> moved.run());
    }
    last.addListener(
        sentOrFailed -> {
          body.close();
          over.run();
        });
    socket.flush();
  }
}
