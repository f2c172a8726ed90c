package io.cloudlet.delivery.content;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.cloudlet.delivery.exchange.Problem;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.util.ReferenceCountUtil;
import java.util.concurrent.TimeUnit;

/** Ends a connection that the node does not take. Without TLS, it first says why. */
@SuppressWarnings("FutureReturnValueIgnored") // Whatever fails, the connection closes.
final class TurnAway extends ChannelInboundHandlerAdapter {
  private final boolean secure;
  private final String reason;

  TurnAway(boolean secure, String reason) {
    this.secure = secure;
    this.reason = reason;
  }

  private String reply() {
    String problem = new Problem(503, reason).toJson();
    return String.join(
        "\r\n",
        "HTTP/1.1 503 Service Unavailable",
        "Content-Type: " + Problem.MEDIA_TYPE,
        "Content-Length: " + problem.length(),
        "Cache-Control: no-store",
        "Retry-After: 1",
        "Connection: close",
        "",
        problem);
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
      context.writeAndFlush(Unpooled.copiedBuffer(reply(), US_ASCII));
    }
    context.close();
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    context.close();
  }
}
