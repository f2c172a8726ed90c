package io.cloudlet.proxy.tunnel;

import static java.util.Objects.requireNonNull;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.DuplexChannel;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.ReferenceCountUtil;
import io.vertx.core.Future;
import java.util.ArrayDeque;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/**
 * One of a tunnel's two connections, and the direction that leads away from it. It runs on the
 * tunnel's event loop.
 *
 * <p>It reads again only when the other connection has taken what it read before. So it holds one
 * read, or at most the socket's receive buffer, which Netty empties when the sender has closed.
 */
@SuppressWarnings("FutureReturnValueIgnored") // Whatever fails, the tunnel closes.
final class TunnelEnd extends ChannelInboundHandlerAdapter {
  /** The tunnel's part in one direction. */
  interface Direction {
    /** Completes when this many bytes may be passed on. */
    Future<Void> turnFor(int bytes);

    void passed(int bytes);

    /** The last byte has been passed on. If {@code both}, the other direction cannot go on. */
    void ended(boolean both);
  }

  private final Queue<ByteBuf> unsent = new ArrayDeque<>();
  private @Nullable ChannelHandlerContext context;
  private @Nullable Runnable forward;
  private boolean sending;
  private boolean inputEnded;
  private boolean broken;
  private boolean finished;
  private boolean closed;

  @Override
  public void handlerAdded(ChannelHandlerContext added) {
    context = added;
  }

  private ChannelHandlerContext context() {
    return requireNonNull(context);
  }

  /** Begins to pass on what has arrived, and what will. */
  void forwardTo(TunnelEnd other, Direction direction) {
    forward = () -> forward(other, direction);
    proceed();
  }

  private void proceed() {
    if (forward != null && !sending && !closed) {
      forward.run();
    }
  }

  private void forward(TunnelEnd other, Direction direction) {
    ByteBuf bytes = unsent.poll();
    if (bytes != null) {
      sending = true;
      direction.turnFor(bytes.readableBytes()).onComplete(come -> send(bytes, other, direction));
    } else if (broken) {
      direction.ended(true);
    } else if (!inputEnded) {
      context().read();
    } else if (!finished) {
      finished = true;
      direction.ended(!other.shutDownOutput());
    }
  }

  private void send(ByteBuf bytes, TunnelEnd other, Direction direction) {
    int length = bytes.readableBytes();
    other
        .write(bytes)
        .addListener(
            written -> {
              sending = false;
              if (written.isSuccess()) {
                direction.passed(length);
                proceed();
              } else {
                direction.ended(true);
              }
            });
  }

  ChannelFuture write(ByteBuf bytes) {
    return context().writeAndFlush(bytes);
  }

  /** Returns false if the connection cannot be half closed, as on the node's TLS port. */
  private boolean shutDownOutput() {
    if (context().pipeline().get(SslHandler.class) == null
        && context().channel() instanceof DuplexChannel socket) {
      socket.shutdownOutput();
      return true;
    }
    return false;
  }

  void close() {
    closed = true;
    unsent.forEach(ByteBuf::release);
    unsent.clear();
    context().close();
  }

  @Override
  public void channelRead(ChannelHandlerContext ignored, Object message) {
    if (!closed && message instanceof ByteBuf bytes) {
      unsent.add(bytes);
      proceed();
    } else {
      ReferenceCountUtil.release(message);
    }
  }

  @Override
  public void userEventTriggered(ChannelHandlerContext ignored, Object event) {
    if (event instanceof ChannelInputShutdownEvent || event instanceof SslCloseCompletionEvent) {
      inputEnded = true;
      proceed();
    }
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext ignored, Throwable cause) {
    broken = true;
    proceed();
  }

  @Override
  public void channelInactive(ChannelHandlerContext inactive) {
    broken = true;
    proceed();
    inactive.fireChannelInactive();
  }
}
