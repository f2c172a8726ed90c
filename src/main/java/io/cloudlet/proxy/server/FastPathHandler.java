package io.cloudlet.proxy.server;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.util.Objects.requireNonNull;

import io.cloudlet.proxy.message.CacheResult;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.timeout.IdleStateHandler;
import io.netty.util.ReferenceCountUtil;
import io.vertx.core.Future;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.net.impl.ConnectionBase;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Stands before a connection's HTTP decoder, and offers each plain request to {@link
 * FastPathResponder}.
 *
 * <p>That is safe only while the decoder is between two requests and the server owes no reply. So
 * it counts the requests that it passes on, and leaves for good at the first bytes that are not
 * exactly one plain request.
 */
final class FastPathHandler extends ChannelInboundHandlerAdapter {
  private final FastPathResponder hits;
  private final boolean secure;
  private final Runnable moved = this::keepAlive;
  private String address = "";
  private @Nullable IdleStateHandler idle;
  private int unanswered;
  private boolean serverHasJoined;
  // The request whose copy is being read from disk.
  private @Nullable Object waiting;

  FastPathHandler(FastPathResponder hits, boolean secure) {
    this.hits = hits;
    this.secure = secure;
  }

  /** Call this when the server has sent its whole reply, or given it up. */
  static void answered(HttpServerRequest request) {
    FastPathHandler ofTheConnection =
        ((ConnectionBase) request.connection()).channel().pipeline().get(FastPathHandler.class);
    if (ofTheConnection != null) {
      ofTheConnection.unanswered--;
    }
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    Object earlier = waiting;
    if (earlier != null) {
      waiting = null;
      passOn(context, earlier);
    }
    PlainRequest request =
        message instanceof ByteBuf bytes && bytes.readableBytes() <= RequestHeads.MAX_LINE
            ? PlainRequest.in(bytes.toString(ISO_8859_1))
            : null;
    if (idle == null && context.channel().remoteAddress() instanceof InetSocketAddress client) {
      idle = context.pipeline().get(IdleStateHandler.class);
      address = client.getAddress().getHostAddress();
    }
    if (request == null || idle == null) {
      context.pipeline().remove(this);
    } else if (unanswered == 0
        && hasSentAll(context.channel())
        && takes(context, message, request)) {
      return;
    }
    passOn(context, message);
  }

  // Until the server sees a request it has no handler here, and Netty would log each reset.
  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    if (cause instanceof IOException && !serverHasJoined) {
      var unused = context.close();
    } else {
      context.fireExceptionCaught(cause);
    }
  }

  /** Whether a response is being read from disk. */
  boolean isReading() {
    return waiting != null;
  }

  static boolean hasSentAll(Channel channel) {
    return channel.bytesBeforeUnwritable() >= channel.config().getWriteBufferHighWaterMark();
  }

  private void passOn(ChannelHandlerContext context, Object message) {
    unanswered++;
    serverHasJoined = true;
    context.fireChannelRead(message);
  }

  @SuppressWarnings("ReferenceEquality") // Two requests may have the same bytes.
  private boolean takes(ChannelHandlerContext context, Object message, PlainRequest request) {
    FastPathResponder.Admitted admitted = hits.admit(request, address, secure);
    if (admitted == null) {
      return false;
    }
    CacheResult hit = hits.fromMemory(admitted);
    if (hit != null) {
      return sends(context, message, admitted, hit);
    }
    Future<Optional<CacheResult>> read = hits.fromDisk(admitted);
    if (read == null) {
      return false;
    }
    waiting = message;
    read.onSuccess(
        found -> {
          if (waiting != message) {
            found.ifPresent(unsent -> unsent.response().close());
            return;
          }
          waiting = null;
          if (found.isEmpty() || !sends(context, message, admitted, found.get())) {
            passOn(context, message);
            context.fireChannelReadComplete();
          }
        });
    return true;
  }

  private boolean sends(
      ChannelHandlerContext context,
      Object message,
      FastPathResponder.Admitted admitted,
      CacheResult hit) {
    if (!hits.send(context, admitted, hit, moved)) {
      return false;
    }
    ReferenceCountUtil.release(message);
    keepAlive();
    return true;
  }

  // The connection's timeout stands behind the decoder, and sees none of this traffic.
  private void keepAlive() {
    requireNonNull(idle).resetWriteTimeout();
  }
}
