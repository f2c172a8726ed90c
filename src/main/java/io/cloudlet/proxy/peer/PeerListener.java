package io.cloudlet.proxy.peer;

import io.cloudlet.proxy.connection.ConnectionLimit;
import io.netty.channel.Channel;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.traffic.GlobalTrafficShapingHandler;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.impl.HttpServerImpl;
import io.vertx.core.impl.ContextInternal;
import io.vertx.core.impl.VertxInternal;
import io.vertx.core.net.SocketAddress;
import io.vertx.core.net.impl.SslChannelProvider;
import java.util.function.BiConsumer;

/**
 * A Vert.x server that limits the connections whose TLS handshake is not finished. When it is full,
 * a new connection displaces the oldest, so clients that only connect cannot keep a peer out.
 */
final class PeerListener extends HttpServerImpl {
  private final ConnectionLimit handshakes;

  PeerListener(Vertx vertx, HttpServerOptions options, ConnectionLimit handshakes) {
    super((VertxInternal) vertx, options);
    this.handshakes = handshakes;
  }

  @Override
  protected BiConsumer<Channel, SslChannelProvider> childHandler(
      ContextInternal context, SocketAddress address, GlobalTrafficShapingHandler shaping) {
    BiConsumer<Channel, SslChannelProvider> serve = super.childHandler(context, address, shaping);
    return (channel, tls) -> {
      ConnectionLimit.Slot slot = handshakes.admit(channel);
      serve.accept(channel, tls);
      SslHandler handler = channel.pipeline().get(SslHandler.class);
      if (handler != null) {
        handler.handshakeFuture().addListener(done -> slot.release());
      }
    };
  }
}
