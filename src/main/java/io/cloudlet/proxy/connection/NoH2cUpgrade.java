package io.cloudlet.proxy.connection;

import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;

/**
 * Declines {@code Upgrade: h2c}, which RFC 9113 has dropped and during which Vert.x takes a body
 * without back-pressure. Vert.x's own switch would also turn off HTTP/2 with prior knowledge.
 */
public final class NoH2cUpgrade extends ChannelInboundHandlerAdapter {
  private static final String VERTX_UPGRADER = "h2c";

  // The first instance sees the first bytes, by when Vert.x has chosen the protocol. It adds a
  // second before Vert.x's upgrade handler, and that one sees the first request.
  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    if (message instanceof io.netty.handler.codec.http.HttpRequest request) {
      if (request.headers().containsValue("upgrade", "h2c", true)) {
        request.headers().remove("upgrade");
      }
    } else if (context.pipeline().get(VERTX_UPGRADER) != null) {
      context.pipeline().addBefore(VERTX_UPGRADER, null, new NoH2cUpgrade());
    }
    context.pipeline().remove(this);
    context.fireChannelRead(message);
  }
}
