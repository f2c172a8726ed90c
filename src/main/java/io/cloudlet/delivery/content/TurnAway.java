package io.cloudlet.delivery.content;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.cloudlet.delivery.exchange.Problem;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.util.ReferenceCountUtil;
import java.util.concurrent.TimeUnit;

/** Ends a connection that is over the limit. Without TLS, it first says why. */
@SuppressWarnings("FutureReturnValueIgnored") // Whatever fails, the connection closes.
final class TurnAway extends ChannelInboundHandlerAdapter {
  private static final String PROBLEM =
      new Problem(503, "This node has as many connections open as it allows.").toJson();
  private static final String REPLY =
      String.join(
          "\r\n",
          "HTTP/1.1 503 Service Unavailable",
          "Content-Type: " + Problem.MEDIA_TYPE,
          "Content-Length: " + PROBLEM.length(),
          "Cache-Control: no-store",
          "Retry-After: 1",
          "Connection: close",
          "",
          PROBLEM);

  private final boolean secure;

  TurnAway(boolean secure) {
    this.secure = secure;
  }

  @Override
  public void handlerAdded(ChannelHandlerContext context) {
    context.executor().schedule(() -> context.close(), secure ? 0 : 1, TimeUnit.SECONDS);
  }

  // A close with the request still unread would be a reset, which can swallow the reply.
  @Override
  public void channelRead(ChannelHandlerContext context, Object request) {
    ReferenceCountUtil.release(request);
    if (!secure) {
      context.writeAndFlush(Unpooled.copiedBuffer(REPLY, US_ASCII));
    }
    context.close();
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    context.close();
  }
}
