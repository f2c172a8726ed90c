package io.cloudlet.delivery.content;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.util.Objects.requireNonNull;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.timeout.IdleStateHandler;
import io.netty.util.ReferenceCountUtil;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.net.impl.ConnectionBase;
import java.net.InetSocketAddress;
import org.jspecify.annotations.Nullable;

/**
 * Stands before a connection's HTTP decoder, and offers each plain request to {@link QuickHits}.
 *
 * <p>That is safe only while the decoder is between two requests and the server owes no reply. So
 * it counts the requests that it passes on, and leaves for good at the first bytes that are not
 * exactly one plain request.
 */
final class ShortCut extends ChannelInboundHandlerAdapter {
  private final QuickHits hits;
  private final boolean secure;
  private final Runnable moved = this::keepAlive;
  private String address = "";
  private @Nullable IdleStateHandler idle;
  private int unanswered;

  ShortCut(QuickHits hits, boolean secure) {
    this.hits = hits;
    this.secure = secure;
  }

  /** Call this when the server has sent its whole reply, or given it up. */
  static void answered(HttpServerRequest request) {
    ShortCut ofTheConnection =
        ((ConnectionBase) request.connection()).channel().pipeline().get(ShortCut.class);
    if (ofTheConnection != null) {
      ofTheConnection.unanswered--;
    }
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    PlainRequest request =
        message instanceof ByteBuf bytes && bytes.readableBytes() <= Requests.LONGEST_LINE
            ? PlainRequest.in(bytes.toString(ISO_8859_1))
            : null;
    if (idle == null && context.channel().remoteAddress() instanceof InetSocketAddress client) {
      idle = context.pipeline().get(IdleStateHandler.class);
      address = client.getAddress().getHostAddress();
    }
    if (request == null || idle == null) {
      context.pipeline().remove(this);
    } else if (unanswered == 0
        && context.channel().isWritable()
        && hits.answer(context, request, address, secure, moved)) {
      ReferenceCountUtil.release(message);
      keepAlive();
      return;
    }
    unanswered++;
    context.fireChannelRead(message);
  }

  // The connection's timeout stands behind the decoder, and sees none of this traffic.
  private void keepAlive() {
    requireNonNull(idle).resetWriteTimeout();
  }
}
