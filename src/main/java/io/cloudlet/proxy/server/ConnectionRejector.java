package io.cloudlet.proxy.server;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.cloudlet.proxy.message.Problem;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.util.ReferenceCountUtil;
import java.util.concurrent.Future;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/**
 * Closes a connection that the node does not accept, for example because it is full. On a port
 * without TLS, it first sends an error that gives the reason.
 */
@SuppressWarnings("FutureReturnValueIgnored") // Whatever fails, the connection closes.
final class ConnectionRejector extends ChannelInboundHandlerAdapter {
  // A rejected connection holds a file descriptor while it waits for its request. Beyond this many,
  // the error is sent without waiting.
  private static final int MAX_WAITING = 32;
  private static final Semaphore WAITING = new Semaphore(MAX_WAITING);

  private final boolean secure;
  private final Problem reason;

  ConnectionRejector(boolean secure, Problem reason) {
    this.secure = secure;
    this.reason = reason;
  }

  /** Returns the whole HTTP/1 response with which a connection ends. */
  static byte[] responseTo(Problem problem) {
    String json = problem.toJson();
    return String.join(
            "\r\n",
            "HTTP/1.1 " + HttpResponseStatus.valueOf(problem.status()),
            "Content-Type: " + Problem.MEDIA_TYPE,
            "Content-Length: " + json.getBytes(UTF_8).length,
            "Cache-Control: no-store" + (problem.status() == 503 ? "\r\nRetry-After: 1" : ""),
            "Connection: close",
            "",
            json)
        .getBytes(UTF_8);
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
      context.writeAndFlush(Unpooled.wrappedBuffer(responseTo(reason)));
    }
    context.close();
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    context.close();
  }
}
