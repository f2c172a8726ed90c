package io.cloudlet.delivery.origin;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.http.LastHttpContent;
import io.netty.util.AttributeKey;
import io.netty.util.ReferenceCountUtil;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.net.impl.ConnectionBase;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Keeps a pooled connection in step with its origin. It drops 1xx replies, which Vert.x would take
 * for final ones, and retires a connection that brings bytes which belong to no reply, since they
 * would become the start of the next one.
 */
final class ReplyGuard extends ChannelInboundHandlerAdapter {
  private static final String VERTX_DECODER = "codec";
  private static final AttributeKey<ReplyGuard> OF_THE_CHANNEL =
      AttributeKey.valueOf("cloudlet-guard");
  private static final Pattern KEEP_ALIVE = Pattern.compile("(?i)timeout=(\\d{1,9})");

  private final HttpConnection connection;
  private ByteBuf arriving = Unpooled.EMPTY_BUFFER;
  private int status;
  private boolean awaitingReply;

  private ReplyGuard(HttpConnection connection) {
    this.connection = connection;
  }

  /** Call this before each request. Returns whether the connection has been used before. */
  static boolean expectReplyOn(HttpConnection connection) {
    ChannelHandlerContext vertx = ((ConnectionBase) connection).channelHandlerContext();
    ReplyGuard earlier = vertx.channel().attr(OF_THE_CHANNEL).get();
    ReplyGuard guard = earlier != null ? earlier : new ReplyGuard(connection);
    if (earlier == null && !vertx.isRemoved()) {
      vertx.channel().attr(OF_THE_CHANNEL).set(guard);
      vertx
          .pipeline()
          .addBefore(vertx.name(), null, guard)
          .addBefore(VERTX_DECODER, null, guard.new BeforeTheDecoder());
    }
    guard.awaitingReply = true;
    return earlier != null;
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    if (message instanceof io.netty.handler.codec.http.HttpResponse head) {
      status = head.decoderResult().isSuccess() ? head.status().code() : 0;
      // The origin's count has begun before ours, and a write that meets its close cannot be
      // repeated.
      Matcher idle = KEEP_ALIVE.matcher(head.headers().get("keep-alive", ""));
      if (idle.find()) {
        head.headers()
            .set("keep-alive", "timeout=" + Math.max(1, Integer.parseInt(idle.group(1)) - 1));
      }
    }
    // After the head of a 101, only bare bytes go on.
    if (status == 101 ? message instanceof LastHttpContent : status / 100 == 1) {
      ReferenceCountUtil.release(message);
      return;
    }
    if (message instanceof LastHttpContent) {
      awaitingReply = false;
      if (arriving.isReadable()) {
        connection.shutdown();
      }
    }
    context.fireChannelRead(message);
  }

  private final class BeforeTheDecoder extends ChannelInboundHandlerAdapter {
    @Override
    public void channelRead(ChannelHandlerContext context, Object message) {
      if (!awaitingReply) {
        ReferenceCountUtil.release(message);
        connection.shutdown();
        return;
      }
      // The decoder reads from this very buffer, so what is left in it at a reply's end is surplus.
      arriving = (ByteBuf) message;
      context.fireChannelRead(message);
      arriving = Unpooled.EMPTY_BUFFER;
    }
  }
}
