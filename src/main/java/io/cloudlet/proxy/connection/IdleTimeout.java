package io.cloudlet.proxy.connection;

import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Closes a connection on which no byte moves. Unlike Vert.x's own timeout, it waits longer while
 * the node is at work on a request, which may take minutes.
 */
public final class IdleTimeout extends ChannelDuplexHandler {
  private static final long MAX_SILENT_WORK_NANOS = Duration.ofMinutes(30).toNanos();

  private final ConnectionLimit.Slot slot;
  private final long firstNanos;
  private final long idleNanos;
  private boolean hasResponded;
  private @Nullable Future<?> check;

  /**
   * Creates the handler. The timeout is {@code first} until the node has written to the connection,
   * and {@code idle} after that.
   */
  public IdleTimeout(ConnectionLimit.Slot slot, Duration first, Duration idle) {
    this.slot = slot;
    firstNanos = first.toNanos();
    idleNanos = idle.toNanos();
  }

  @Override
  public void handlerAdded(ChannelHandlerContext context) {
    check(context);
  }

  @Override
  public void handlerRemoved(ChannelHandlerContext context) {
    if (check != null) {
      check.cancel(false);
    }
  }

  private void check(ChannelHandlerContext context) {
    boolean isAtWork = slot.hasRequests() && context.channel().isWritable();
    long limit = hasResponded ? idleNanos : firstNanos;
    long left = (isAtWork ? Math.max(limit, MAX_SILENT_WORK_NANOS) : limit) - slot.silentNanos();
    if (left <= 0) {
      slot.close();
    } else {
      check =
          context
              .executor()
              .schedule(() -> check(context), Math.min(left, limit), TimeUnit.NANOSECONDS);
    }
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    slot.markActive();
    context.fireChannelRead(message);
  }

  @Override
  public void write(ChannelHandlerContext context, Object message, ChannelPromise promise) {
    hasResponded = true;
    slot.markActive();
    var unused = context.write(message, promise.unvoid().addListener(sent -> slot.markActive()));
  }

  // Until Vert.x sees a request it has no handler here, and Netty would log each reset.
  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    if (cause instanceof IOException && !slot.hasRequests()) {
      slot.close();
    } else {
      context.fireExceptionCaught(cause);
    }
  }
}
