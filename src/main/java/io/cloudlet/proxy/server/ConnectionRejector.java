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

/**
 * Closes a connection that the node does not accept, because it is full or stopping. On a port
 * without TLS, it first sends a 503 that gives the reason.
 */
@SuppressWarnings("FutureReturnValueIgnored") // Whatever fails, the connection closes.
final class ConnectionRejector extends ChannelInboundHandlerAdapter {
  // A rejected connection holds a file descriptor while it waits for its request. Beyond this many,
  // the 503 is sent without waiting.
  private static final int MAX_WAITING = 32;
  private static final Semaphore WAITING = new Semaphore(MAX_WAITING);

  private final boolean secure;
  private final String reason;

  ConnectionRejector(boolean secure, String reason) {
    this.secure = secure;
    this.reason = reason;
  }

  private String response() {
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

  // Closing with the request still unread would send a reset, and the client could lose the
  // response.
  @Override
  public void channelRead(ChannelHandlerContext context, Object request) {
    ReferenceCountUtil.release(request);
    refuse(context);
  }

  private void refuse(ChannelHandlerContext context) {
    if (!secure) {
      context.writeAndFlush(Unpooled.copiedBuffer(response(), US_ASCII));
    }
    context.close();
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    context.close();
  }
}
