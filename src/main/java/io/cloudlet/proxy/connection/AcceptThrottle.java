package io.cloudlet.proxy.connection;

import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.util.AttributeKey;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Pauses accepting on a port while its event loops are behind. A connection holds a file descriptor
 * as soon as it is accepted, but is checked against the {@link ConnectionLimit} only on its own
 * event loop. Without this, a burst could use up the descriptors in between.
 */
final class AcceptThrottle extends ChannelInboundHandlerAdapter {
  private static final int MAX_UNREGISTERED = 16;
  private static final AttributeKey<Boolean> INSTALLED =
      AttributeKey.valueOf("cloudlet-accept-throttle");

  private final AtomicInteger unregistered = new AtomicInteger();

  private AcceptThrottle() {}

  /**
   * Installs a throttle on the connection's listening channel, unless it has one. Vert.x exposes
   * that channel only as the parent of its connections.
   */
  static void installOnParentOf(Channel connection) {
    Channel listening = connection.parent();
    if (listening != null && listening.attr(INSTALLED).setIfAbsent(true) == null) {
      listening.pipeline().addFirst(new AcceptThrottle());
    }
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object accepted) {
    if (unregistered.incrementAndGet() == MAX_UNREGISTERED) {
      context.channel().config().setAutoRead(false);
    }
    context.fireChannelRead(accepted);
    try {
      // This task follows the one that registers the connection.
      ((Channel) accepted).eventLoop().execute(() -> onRegistered(context));
    } catch (IllegalStateException | RejectedExecutionException notRegistered) {
      onRegistered(context);
    }
  }

  private void onRegistered(ChannelHandlerContext context) {
    if (unregistered.decrementAndGet() == MAX_UNREGISTERED - 1) {
      context
          .executor()
          .execute(
              () -> context.channel().config().setAutoRead(unregistered.get() < MAX_UNREGISTERED));
    }
  }
}
