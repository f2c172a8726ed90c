package io.cloudlet.proxy.connection;

import static java.util.Objects.requireNonNull;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelConfig;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPromise;
import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.HttpResponse;
import io.netty.handler.codec.http.HttpStatusClass;
import io.netty.handler.codec.http.HttpUtil;
import io.netty.handler.codec.http.LastHttpContent;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.impl.VertxHttpRequestDecoder;
import java.util.List;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * An HTTP/1 decoder that reports its memory to the {@link ConnectionLimit}, and decodes one request
 * at a time.
 *
 * <p>Vert.x would decode and queue pipelined requests without a bound, and respond to them all even
 * if the client reads nothing. Here the next request is not decoded until the previous response has
 * been written, and reading pauses once a few kilobytes wait. A head must also arrive within a
 * deadline, however steadily its bytes come.
 */
final class BoundedRequestDecoder extends VertxHttpRequestDecoder {
  // A parsed header takes this much heap besides its text.
  private static final int BYTES_PER_LINE = 160;
  // A head up to this size, such as a health probe's, is accepted even when memory is short.
  private static final int MAX_SMALL_HEAD_BYTES = 512;
  private static final int MAX_WAITING_BYTES = 8 * 1024;

  private final ConnectionLimit.Slot slot;
  private final ConnectionGuard.Rules rules;
  private @Nullable ChannelHandlerContext context;
  private @Nullable Future<?> deadline;
  private boolean inRequest;
  private boolean awaitsResponse;
  private boolean isChunked;
  private boolean isClosing;
  private boolean paused;
  private boolean resuming;
  // This estimates the heap of what is parsed but not yet emitted, such as a partial head.
  private long unfinishedBytes;
  private long requestBytes;
  private long reportedBytes;

  BoundedRequestDecoder(
      HttpServerOptions options, ConnectionLimit.Slot slot, ConnectionGuard.Rules rules) {
    super(options);
    this.slot = slot;
    this.rules = rules;
  }

  @Override
  public void handlerAdded(ChannelHandlerContext added) {
    context = added;
  }

  @Override
  protected void decode(ChannelHandlerContext context, ByteBuf in, List<Object> out)
      throws Exception {
    if (isHoldingBack()) {
      return;
    }
    if (isClosing || (mayBeLarge(in) && !slot.mayGrow())) {
      isClosing = true;
      in.skipBytes(in.readableBytes());
      slot.close();
      return;
    }
    int from = in.readerIndex();
    int first = out.size();
    super.decode(context, in, out);
    if (out.size() == first) {
      unfinishedBytes += sizeWhenParsed(in, from);
      return;
    }
    if (out.get(first) instanceof HttpRequest request) {
      isChunked = HttpUtil.isTransferEncodingChunked(request);
      requestBytes = rules.bytesPerRequest() + unfinishedBytes + sizeWhenParsed(in, from);
      inRequest = true;
      awaitsResponse = true;
      slot.addRequests(1);
      cancelDeadline();
    }
    if (out.get(out.size() - 1) instanceof LastHttpContent) {
      inRequest = false;
    }
    unfinishedBytes = 0;
    // From here on Vert.x pauses and resumes the connection, as the body is read.
    if (inRequest) {
      resumeReading(context);
    }
  }

  // Trailers are parsed like a head, and can follow any chunk.
  private boolean mayBeLarge(ByteBuf in) {
    return (!inRequest || isChunked) && in.readableBytes() + unfinishedBytes > MAX_SMALL_HEAD_BYTES;
  }

  private static long sizeWhenParsed(ByteBuf in, int from) {
    int to = in.readerIndex();
    long size = Math.max(0, to - from);
    for (int at = from; at < to; at++) {
      at = in.indexOf(at, to, (byte) '\n');
      if (at < 0) {
        break;
      }
      size += BYTES_PER_LINE;
    }
    return size;
  }

  private boolean isHoldingBack() {
    return awaitsResponse && !inRequest;
  }

  private boolean hasUndecodedBytes() {
    return actualReadableBytes() > 0;
  }

  /** Whether a pipelined request is about to be decoded. */
  boolean isResuming() {
    return resuming;
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) throws Exception {
    super.channelRead(context, message);
    if (context.isRemoved()) {
      return;
    }
    ChannelConfig config = context.channel().config();
    if (!isHoldingBack() || actualReadableBytes() <= MAX_WAITING_BYTES) {
      resumeReading(context);
    } else if (config.isAutoRead()) {
      paused = true;
      config.setAutoRead(false);
    }
    report(context);
  }

  // The inherited method asks for more bytes whenever it has decoded nothing.
  @Override
  public void channelReadComplete(ChannelHandlerContext context) throws Exception {
    if (isHoldingBack() && hasUndecodedBytes()) {
      context.fireChannelReadComplete();
    } else {
      super.channelReadComplete(context);
    }
  }

  private void report(ChannelHandlerContext context) {
    long buffered = hasUndecodedBytes() ? internalBuffer().capacity() : 0;
    reportBytes(buffered + unfinishedBytes + requestBytes);
    // The deadline also applies to a request body that is still arriving after its response.
    if (awaitsResponse || (!inRequest && buffered + unfinishedBytes == 0)) {
      cancelDeadline();
    } else if (deadline == null && context.channel().isActive()) {
      deadline =
          context
              .executor()
              .schedule(slot::close, rules.headTimeout().toNanos(), TimeUnit.NANOSECONDS);
    }
  }

  private void reportBytes(long bytes) {
    long more = bytes - reportedBytes;
    reportedBytes = bytes;
    slot.addBytes(more);
  }

  private void cancelDeadline() {
    if (deadline != null) {
      deadline.cancel(false);
      deadline = null;
    }
  }

  @Override
  protected void handlerRemoved0(ChannelHandlerContext context) {
    cancelDeadline();
    reportBytes(0);
    resumeReading(context);
  }

  private void resumeReading(ChannelHandlerContext context) {
    if (paused) {
      paused = false;
      context.channel().config().setAutoRead(true);
    }
  }

  private void responseSent() {
    ChannelHandlerContext ownContext = requireNonNull(context);
    if (!awaitsResponse || ownContext.isRemoved()) {
      return;
    }
    awaitsResponse = false;
    // The head stays counted, since the connection refers to it until the next one arrives.
    requestBytes -= rules.bytesPerRequest();
    slot.addRequests(-1);
    report(ownContext);
    // This call may come from within a decode, which must not be entered again.
    if (hasUndecodedBytes() && !resuming) {
      resuming = true;
      ownContext.executor().execute(() -> resume(ownContext));
    }
  }

  private void resume(ChannelHandlerContext ownContext) {
    resuming = false;
    if (ownContext.isRemoved() || !ownContext.channel().isActive()) {
      return;
    }
    try {
      channelRead(ownContext, Unpooled.EMPTY_BUFFER);
      ownContext.fireChannelReadComplete();
    } catch (Exception e) {
      ownContext.fireExceptionCaught(e);
    }
  }

  /**
   * Returns a handler that tells this decoder when a response has been written. Add it after the
   * encoder.
   */
  ChannelHandler responseListener() {
    return new ChannelOutboundHandlerAdapter() {
      @Override
      public void write(ChannelHandlerContext context, Object message, ChannelPromise promise) {
        boolean isInterim =
            message instanceof HttpResponse head
                && head.status().codeClass() == HttpStatusClass.INFORMATIONAL;
        var unused =
            context.write(
                message,
                message instanceof LastHttpContent && !isInterim
                    ? promise.unvoid().addListener(sent -> responseSent())
                    : promise);
      }
    };
  }
}
