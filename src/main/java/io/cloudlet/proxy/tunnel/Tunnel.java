package io.cloudlet.proxy.tunnel;

import io.cloudlet.proxy.backhaul.BackhaulThrottle;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.message.TunnelStats;
import io.cloudlet.proxy.origin.Endpoint;
import io.cloudlet.proxy.origin.Routes;
import io.cloudlet.proxy.stream.EventLoop;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelOption;
import io.netty.channel.ChannelPipeline;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.time.Duration;

/**
 * Carries bytes between a client and a server, without reading them. Each direction ends by itself,
 * so a client that has shut down its sending side still gets the rest. It runs on the event loop of
 * the client's connection.
 */
@SuppressWarnings("FutureReturnValueIgnored") // Whatever fails, the tunnel closes.
public final class Tunnel {
  private static final Duration CHECK_PERIOD = Duration.ofSeconds(1);

  // A node that is stopping cannot tell where a response ends, and takes a pause for that.
  private static final Duration IDLE_WHILE_STOPPING = Duration.ofSeconds(1);

  /** What the client is told before the server's bytes, or in their place. */
  public interface Handshake {
    byte[] accepted();

    byte[] refused(Problem problem);
  }

  /** How a tunnel ended: with 200 if it was opened, and with the bytes that the client got. */
  public record Outcome(int status, long bytes) {}

  private final EventLoop loop;
  private final TunnelContext context;
  private final Channel channel;
  private final Handshake handshake;
  private final TunnelEnd client = new TunnelEnd();
  private final Promise<Void> ended = Promise.promise();
  private long lastActiveNanos = System.nanoTime();
  private long received;
  private int openDirections = 2;
  private boolean throttled;

  /**
   * Takes the client's connection over from {@code decoder}, the handler that has read where the
   * client wants to go. The bytes that it has not consumed are the first to be relayed.
   */
  public Tunnel(
      EventLoop loop,
      TunnelContext context,
      Channel channel,
      ChannelHandler decoder,
      Handshake handshake) {
    this.loop = loop;
    this.context = context;
    this.channel = channel;
    this.handshake = handshake;
    ChannelPipeline pipeline = channel.pipeline();
    pipeline.addAfter(pipeline.context(decoder).name(), null, client).remove(decoder);
    channel.config().setAutoRead(false).setOption(ChannelOption.ALLOW_HALF_CLOSURE, true);
  }

  /** Connects to the server. It completes when both connections are closed, and never fails. */
  public Future<Outcome> open(Endpoint server) {
    if (!context.tunnels().tryAcquire()) {
      return refuse(new Problem(503, "This node has as many tunnels open as it allows."));
    }
    return new TunnelConnector(loop, context.origins(), channel)
        .connect(context.upstreamOf(server))
        .compose(
            end -> relay(end, Routes.nameIn(server.host())),
            cause -> endWith(context.failed(server, cause)))
        .andThen(over -> context.tunnels().release());
  }

  /** Tells the client that there will be no tunnel, and closes its connection. */
  public Future<Outcome> refuse(Problem problem) {
    context.stats().failed();
    return endWith(problem);
  }

  private Future<Outcome> endWith(Problem problem) {
    client.write(Unpooled.wrappedBuffer(handshake.refused(problem)));
    client.close();
    return Future.succeededFuture(new Outcome(problem.status(), 0));
  }

  private Future<Outcome> relay(TunnelEnd server, String host) {
    TunnelStats.Row counters = context.stats().opened(host);
    lastActiveNanos = System.nanoTime();
    Runnable stopChecks = loop.every(CHECK_PERIOD, this::endIfIdle);
    client.write(Unpooled.wrappedBuffer(handshake.accepted()));
    client.forwardTo(server, new Upload(counters));
    server.forwardTo(client, new Download(counters));
    return ended
        .future()
        .map(
            over -> {
              stopChecks.run();
              client.close();
              server.close();
              context.stats().closed(counters);
              return new Outcome(200, received);
            });
  }

  private void endIfIdle() {
    Duration limit = context.stopping().getAsBoolean() ? IDLE_WHILE_STOPPING : context.idle();
    if (!throttled && System.nanoTime() - lastActiveNanos > limit.toNanos()) {
      ended.tryComplete();
    }
  }

  private void markActive() {
    lastActiveNanos = System.nanoTime();
    context.origins().traffic().clientOnBackhaul();
  }

  private void directionEnded(boolean both) {
    if (both || --openDirections == 0) {
      ended.tryComplete();
    }
  }

  private final class Upload implements TunnelEnd.Direction {
    private final TunnelStats.Row counters;

    Upload(TunnelStats.Row counters) {
      this.counters = counters;
    }

    // The backhaul's limit is one on downloads.
    @Override
    public Future<Void> turnFor(int bytes) {
      return Future.succeededFuture();
    }

    @Override
    public void passed(int bytes) {
      markActive();
      counters.addSent(bytes);
    }

    @Override
    public void ended(boolean both) {
      directionEnded(both);
    }
  }

  private final class Download implements TunnelEnd.Direction {
    private final TunnelStats.Row counters;

    Download(TunnelStats.Row counters) {
      this.counters = counters;
    }

    @Override
    public Future<Void> turnFor(int bytes) {
      counters.addReceived(bytes);
      BackhaulThrottle throttle = context.origins().throttle();
      if (!throttle.isLimited()) {
        return Future.succeededFuture();
      }
      throttled = true;
      return loop.await(throttle.acquire(bytes))
          .andThen(
              come -> {
                throttled = false;
                markActive();
              });
    }

    @Override
    public void passed(int bytes) {
      markActive();
      received += bytes;
    }

    @Override
    public void ended(boolean both) {
      directionEnded(both);
    }
  }
}
