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
 * An HTTP/1 decoder that reports what it holds, and takes one request at a time.
 *
 * <p>Vert.x would decode and queue pipelined requests without a bound, and answer them all to a
 * client that reads nothing. Here the next request stays in the socket until the last response has
 * left. A head must also arrive within a deadline, however steadily its bytes come.
 */
final class BoundedRequestDecoder extends VertxHttpRequestDecoder {
  // A parsed header takes this much heap besides its text.
  private static final int BYTES_PER_LINE = 160;
  // Such a head, as of a health probe, is taken however short of memory the port is.
  private static final int MAX_LIGHT_HEAD = 512;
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
    return (!inRequest || isChunked) && in.readableBytes() + unfinishedBytes > MAX_LIGHT_HEAD;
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
    // This also ends a body that goes on after its response.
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
    slot.hold(more);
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
    ChannelHandlerContext own = requireNonNull(context);
    if (!awaitsResponse || own.isRemoved()) {
      return;
    }
    awaitsResponse = false;
    // The parsed head stays in reach of the connection until the next one comes.
    requestBytes -= rules.bytesPerRequest();
    slot.addRequests(-1);
    report(own);
    // This call may come from within a decode, which must not be entered again.
    if (hasUndecodedBytes() && !resuming) {
      resuming = true;
      own.executor().execute(() -> resume(own));
    }
  }

  private void resume(ChannelHandlerContext own) {
    resuming = false;
    if (own.isRemoved() || !own.channel().isActive()) {
      return;
    }
    try {
      channelRead(own, Unpooled.EMPTY_BUFFER);
      own.fireChannelReadComplete();
    } catch (Exception e) {
      own.fireExceptionCaught(e);
    }
  }

  /** Belongs after the encoder, where it tells this decoder when a response has left. */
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
