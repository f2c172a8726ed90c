package io.cloudlet.proxy.tunnel;

import static java.util.Objects.requireNonNullElse;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.ssl.AbstractSniHandler;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.concurrent.Future;
import java.time.Duration;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Reads the server name in a TLS ClientHello, and consumes no byte. It closes a connection whose
 * ClientHello is too large or too slow.
 */
@SuppressWarnings("FutureReturnValueIgnored") // Nothing waits for a close.
public final class ClientHelloReader extends AbstractSniHandler<Boolean> {
  private static final int MAX_HELLO = 32 * 1024;
  private static final int MAX_BUFFERED = 4 * MAX_HELLO;

  private final BiConsumer<ClientHelloReader, String> listener;
  private long bytesRead;

  /**
   * {@code listener} gets the name, which is empty if the client sent none or does not speak TLS.
   * It must remove this handler from the pipeline.
   */
  public ClientHelloReader(Duration timeout, BiConsumer<ClientHelloReader, String> listener) {
    super(MAX_HELLO, timeout.toMillis());
    this.listener = listener;
  }

  // Netty's limit is on the length that the ClientHello declares, and not on the records around it.
  @Override
  public void channelRead(ChannelHandlerContext context, Object message) throws Exception {
    bytesRead += ((ByteBuf) message).readableBytes();
    if (bytesRead > MAX_BUFFERED) {
      ReferenceCountUtil.release(message);
      context.close();
    } else {
      super.channelRead(context, message);
    }
  }

  @Override
  protected Future<Boolean> lookup(ChannelHandlerContext context, @Nullable String name) {
    return context.executor().newSucceededFuture(true);
  }

  @Override
  protected void onLookupComplete(
      ChannelHandlerContext context, @Nullable String name, Future<Boolean> lookup) {
    if (context.channel().isActive()) {
      listener.accept(this, requireNonNullElse(name, ""));
    }
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    context.close();
  }
}
