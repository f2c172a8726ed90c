package io.cloudlet.proxy.server;

import io.cloudlet.proxy.connection.ConnectionLimit;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.stream.EventLoop;
import io.cloudlet.proxy.tunnel.ClientHelloReader;
import io.cloudlet.proxy.tunnel.Tunnel;
import io.netty.channel.Channel;
import io.netty.channel.epoll.EpollChannelOption;
import io.vertx.core.Future;
import io.vertx.core.net.NetServer;
import io.vertx.core.net.impl.NetSocketInternal;
import java.time.Duration;
import java.util.Collections;
import java.util.List;

/**
 * Serves the SNI port on one event loop. It relays each TLS connection to the server that its
 * ClientHello names, and so never sees a key or a plain byte.
 */
public final class SniServer {
  private static final Duration MAX_TIME_FOR_HELLO = Duration.ofSeconds(10);

  // A refusal is a fatal TLS alert, so that the client shows more than a closed connection.
  private static final Tunnel.Handshake TLS =
      new Tunnel.Handshake() {
        private static final byte INTERNAL_ERROR = 80;
        private static final byte UNRECOGNIZED_NAME = 112;

        @Override
        public byte[] accepted() {
          return new byte[0];
        }

        @Override
        public byte[] refused(Problem problem) {
          return new byte[] {
            21, 3, 3, 0, 2, 2, problem.status() < 500 ? UNRECOGNIZED_NAME : INTERNAL_ERROR
          };
        }
      };

  private final EventLoop loop;
  private final ContentOptions options;
  private final ConnectionLimit awaitingHello;

  /**
   * {@code awaitingHello} bounds the connections of all event loops that have yet to name a host.
   */
  public SniServer(EventLoop loop, ContentOptions options, ConnectionLimit awaitingHello) {
    this.loop = loop;
    this.options = options;
    this.awaitingHello = awaitingHello;
  }

  public Future<NetServer> listen(String host, int port) {
    return loop.vertx()
        .createNetServer()
        .connectHandler(socket -> accept((NetSocketInternal) socket))
        .listen(port, host);
  }

  private void accept(NetSocketInternal socket) {
    socket.exceptionHandler(endsInAClose -> {});
    Channel channel = socket.channelHandlerContext().channel();
    String address = socket.remoteAddress() == null ? "" : socket.remoteAddress().hostAddress();
    if (!options.clients().admits(channel)) {
      log(address, "-", new Tunnel.Outcome(403, 0));
      socket.close();
      return;
    }
    if (options.drainState().rejectsNewConnections()) {
      socket.close();
      return;
    }
    ConnectionLimit.Slot waiting = awaitingHello.admit(channel);
    channel
        .config()
        .setOption(EpollChannelOption.TCP_NOTSENT_LOWAT, CountingHttpServer.MAX_UNSENT_BYTES);
    channel
        .pipeline()
        .addFirst(
            new ClientHelloReader(
                Collections.min(List.of(MAX_TIME_FOR_HELLO, options.idle())),
                (reader, name) -> {
                  waiting.release();
                  relay(new Tunnel(loop, options.tunnels(), channel, reader, TLS), address, name);
                }));
  }

  private void relay(Tunnel tunnel, String address, String name) {
    Runnable finished = options.drainState().beginSending();
    Future.succeededFuture(name)
        .map(options.tunnels().policy()::targetOfSni)
        .compose(tunnel::open, refusal -> tunnel.refuse(Problem.of(refusal)))
        .onSuccess(outcome -> log(address, name.isEmpty() ? "-" : name, outcome))
        .onComplete(over -> finished.run());
  }

  private void log(String address, String name, Tunnel.Outcome outcome) {
    long now = options.tunnels().origins().clock().wall().millis();
    options.log(AccessLine.of("SNI " + name, null, address, now, outcome));
  }
}
