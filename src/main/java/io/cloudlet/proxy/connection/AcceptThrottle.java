package io.cloudlet.proxy.connection;

import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.util.AttributeKey;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Stops a port from accepting while its event loops are behind. A connection holds a descriptor
 * from its accept, but meets the {@link ConnectionLimit} only on its own loop.
 */
final class AcceptThrottle extends ChannelInboundHandlerAdapter {
  private static final int MAX_UNSEEN = 16;
  private static final AttributeKey<Boolean> INSTALLED =
      AttributeKey.valueOf("cloudlet-accept-throttle");

  private final AtomicInteger unseen = new AtomicInteger();

  private AcceptThrottle() {}

  /** Vert.x shows a listening channel only as the parent of its connections. */
  static void installAbove(Channel connection) {
    Channel listening = connection.parent();
    if (listening != null && listening.attr(INSTALLED).setIfAbsent(true) == null) {
      listening.pipeline().addFirst(new AcceptThrottle());
    }
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object accepted) {
    if (unseen.incrementAndGet() == MAX_UNSEEN) {
      context.channel().config().setAutoRead(false);
    }
    context.fireChannelRead(accepted);
    try {
      // This task follows the one that registers the connection.
      ((Channel) accepted).eventLoop().execute(() -> seen(context));
    } catch (IllegalStateException | RejectedExecutionException notRegistered) {
      seen(context);
    }
  }

  private void seen(ChannelHandlerContext context) {
    if (unseen.decrementAndGet() == MAX_UNSEEN - 1) {
      context
          .executor()
          .execute(() -> context.channel().config().setAutoRead(unseen.get() < MAX_UNSEEN));
    }
  }
}
