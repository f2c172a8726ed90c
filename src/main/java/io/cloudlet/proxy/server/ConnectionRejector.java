package io.cloudlet.proxy.server;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.cloudlet.proxy.message.Problem;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.util.ReferenceCountUtil;
import java.util.concurrent.Future;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/** Ends a connection that the node does not take. Without TLS, it first says why. */
@SuppressWarnings("FutureReturnValueIgnored") // Whatever fails, the connection closes.
final class ConnectionRejector extends ChannelInboundHandlerAdapter {
  // Each that waits for its request holds a descriptor. Further ones are answered at once.
  private static final int MAX_WAITING = 32;
  private static final Semaphore WAITING = new Semaphore(MAX_WAITING);

  private final boolean secure;
  private final String reason;

  ConnectionRejector(boolean secure, String reason) {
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
    if (secure || !WAITING.tryAcquire()) {
      refuse(context);
      return;
    }
    Future<?> timeout = context.executor().schedule(() -> context.close(), 1, TimeUnit.SECONDS);
    context
        .channel()
        .closeFuture()
        .addListener(
            closed -> {
              timeout.cancel(false);
              WAITING.release();
            });
  }

  // A close with the request still unread would be a reset, which can swallow the reply.
  @Override
  public void channelRead(ChannelHandlerContext context, Object request) {
    ReferenceCountUtil.release(request);
    refuse(context);
  }

  private void refuse(ChannelHandlerContext context) {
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
