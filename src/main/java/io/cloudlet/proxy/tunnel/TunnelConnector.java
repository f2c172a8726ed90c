package io.cloudlet.proxy.tunnel;

import io.cloudlet.config.ParentProxy;
import io.cloudlet.proxy.origin.Endpoint;
import io.cloudlet.proxy.origin.OriginContext;
import io.cloudlet.proxy.origin.PacedBuffers;
import io.cloudlet.proxy.origin.Upstream;
import io.cloudlet.proxy.origin.UpstreamDialer;
import io.cloudlet.proxy.stream.EventLoop;
import io.netty.bootstrap.Bootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.FixedRecvByteBufAllocator;
import io.netty.handler.codec.http.DefaultHttpHeaders;
import io.netty.handler.codec.http.HttpHeaders;
import io.netty.handler.proxy.HttpProxyHandler;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.impl.VertxInternal;
import java.net.InetAddress;
import java.net.InetSocketAddress;

/**
 * Opens a tunnel's connection to its server, directly or by a CONNECT to the parent proxy. It uses
 * Netty's own channels, because a Vert.x socket cannot be half closed.
 */
@SuppressWarnings("FutureReturnValueIgnored") // The listeners report each outcome.
record TunnelConnector(EventLoop loop, OriginContext origins, Channel client) {
  Future<TunnelEnd> connect(Upstream upstream) {
    return new UpstreamDialer(loop, origins)
        .dial(upstream, address -> connect(upstream, address), TunnelEnd::close);
  }

  private Future<TunnelEnd> connect(Upstream upstream, InetAddress address) {
    Endpoint server = upstream.endpoint();
    ParentProxy parent = upstream.parentProxy();
    HttpProxyHandler proxy = parent == null ? null : handlerFor(parent, address);
    TunnelEnd end = new TunnelEnd();
    ChannelFuture connecting =
        bootstrap()
            .handler(
                new ChannelInitializer<>() {
                  @Override
                  protected void initChannel(Channel channel) {
                    if (proxy != null) {
                      channel.pipeline().addLast(proxy);
                    }
                    channel.pipeline().addLast(end);
                  }
                })
            .connect(
                proxy == null
                    ? new InetSocketAddress(address, server.port())
                    : InetSocketAddress.createUnresolved(server.host(), server.port()));
    Promise<TunnelEnd> opened = Promise.promise();
    connecting.addListener(
        connected -> {
          var last = proxy == null || !connected.isSuccess() ? connecting : proxy.connectFuture();
          last.addListener(
              over -> {
                if (over.isSuccess()) {
                  connecting.channel().config().setOption(ChannelOption.ALLOW_HALF_CLOSURE, true);
                  loop.soon(() -> opened.complete(end));
                } else {
                  if (connecting.channel().isRegistered()) {
                    end.close();
                  }
                  loop.soon(() -> opened.fail(over.cause()));
                }
              });
        });
    return opened.future();
  }

  private Bootstrap bootstrap() {
    Bootstrap bootstrap =
        new Bootstrap()
            .group(client.eventLoop())
            .option(ChannelOption.ALLOCATOR, client.alloc())
            .channelFactory(((VertxInternal) loop.vertx()).transport().channelFactory(false))
            .disableResolver()
            .option(ChannelOption.AUTO_READ, false)
            .option(ChannelOption.TCP_NODELAY, true)
            .option(ChannelOption.CONNECT_TIMEOUT_MILLIS, (int) origins.timeout().toMillis());
    PacedBuffers buffers = PacedBuffers.under(origins.throttle());
    buffers.socketBytes().ifPresent(bytes -> bootstrap.option(ChannelOption.SO_RCVBUF, bytes));
    if (origins.throttle().isLimited()) {
      bootstrap.option(
          ChannelOption.RCVBUF_ALLOCATOR, new FixedRecvByteBufAllocator(buffers.chunkBytes()));
    }
    return bootstrap;
  }

  private HttpProxyHandler handlerFor(ParentProxy parent, InetAddress address) {
    InetSocketAddress socket = new InetSocketAddress(address, parent.port());
    HttpHeaders via = new DefaultHttpHeaders().add("Via", origins.via());
    HttpProxyHandler handler =
        parent.user().isEmpty()
            ? new HttpProxyHandler(socket, via)
            : new HttpProxyHandler(socket, parent.user(), parent.password(), via);
    handler.setConnectTimeoutMillis(origins.timeout().toMillis());
    return handler;
  }
}
