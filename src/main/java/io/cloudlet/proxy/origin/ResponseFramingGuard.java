package io.cloudlet.proxy.origin;

import io.cloudlet.core.http.Headers;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.http.HttpClientCodec;
import io.netty.handler.codec.http.HttpDecoderConfig;
import io.netty.handler.codec.http.LastHttpContent;
import io.netty.util.AttributeKey;
import io.netty.util.ReferenceCountUtil;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.net.impl.ConnectionBase;
import java.util.List;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * A Netty handler that keeps a pooled connection in step with its origin. It consumes 1xx
 * responses, which Vert.x would treat as final. It closes a connection that delivers bytes outside
 * any response, because they would become the start of the next one, and a connection on which
 * {@link HeadScanner} found a framing fault. It runs on the connection's event loop.
 */
final class ResponseFramingGuard extends ChannelInboundHandlerAdapter {
  private static final String VERTX_DECODER = "codec";
  private static final AttributeKey<ResponseFramingGuard> GUARD_KEY =
      AttributeKey.valueOf("cloudlet-guard");
  private static final Pattern KEEP_ALIVE = Pattern.compile("(?i)timeout=(\\d{1,9})");

  private final HttpConnection connection;
  private final HeadScanner scanner = new HeadScanner();
  private ByteBuf arriving = Unpooled.EMPTY_BUFFER;
  private Consumer<Headers> earlyHints = hints -> {};
  private Promise<Void> continued = Promise.promise();
  private int status;
  private boolean awaitingResponse;
  private boolean reused;
  private boolean closesAfterResponse;

  private ResponseFramingGuard(HttpConnection connection) {
    this.connection = connection;
  }

  /** Returns the connection's guard, installing it on first use. Call it before each request. */
  static ResponseFramingGuard expectResponseOn(
      HttpConnection connection, HttpClientOptions options) {
    ChannelHandlerContext vertx = ((ConnectionBase) connection).channelHandlerContext();
    ResponseFramingGuard earlier = vertx.channel().attr(GUARD_KEY).get();
    ResponseFramingGuard guard = earlier != null ? earlier : new ResponseFramingGuard(connection);
    if (earlier == null && !vertx.isRemoved()) {
      vertx.channel().attr(GUARD_KEY).set(guard);
      vertx.pipeline().replace(VERTX_DECODER, VERTX_DECODER, lenientCodec(options));
      vertx
          .pipeline()
          .addBefore(vertx.name(), null, guard)
          .addBefore(VERTX_DECODER, null, guard.new BeforeTheDecoder());
    }
    guard.awaitingResponse = true;
    guard.reused = earlier != null;
    guard.earlyHints = hints -> {};
    guard.continued = Promise.promise();
    guard.scanner.expectHead();
    return guard;
  }

  // RFC 9112, 2.2 and 6.3, lets a recipient accept a bare LF and a repeated Content-Length. Lengths
  // that differ are still an error.
  private static HttpClientCodec lenientCodec(HttpClientOptions options) {
    return new HttpClientCodec(
        new HttpDecoderConfig()
            .setMaxInitialLineLength(options.getMaxInitialLineLength())
            .setMaxHeaderSize(options.getMaxHeaderSize())
            .setMaxChunkSize(options.getMaxChunkSize())
            .setStrictLineParsing(false)
            .setAllowDuplicateContentLengths(true),
        false,
        false);
  }

  /** Whether the connection carried an earlier request. */
  boolean isReused() {
    return reused;
  }

  void onEarlyHints(Consumer<Headers> listener) {
    earlyHints = listener;
  }

  /** Completes if the origin responds to the current request with a 100. */
  Future<Void> continued() {
    return continued.future();
  }

  void closeAfterResponse() {
    closesAfterResponse = true;
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    if (message instanceof io.netty.handler.codec.http.HttpResponse head) {
      status = head.decoderResult().isSuccess() ? head.status().code() : 0;
      if (status == 100) {
        continued.tryComplete();
      } else if (status == 103) {
        earlyHints.accept(Headers.from(head.headers()).endToEnd());
      } else if (status >= 200 && (closesAfterResponse || scanner.sawCarelessFraming())) {
        // Vert.x reads only the first Connection line. The others are kept, because they name
        // hop-by-hop headers.
        List<String> named = head.headers().getAll("connection");
        head.headers().set("connection", "close").add("connection", named);
      }

      // The origin's idle timer starts before ours, so stop a second early. A write that races with
      // the origin's close cannot be retried.
      Matcher idle = KEEP_ALIVE.matcher(head.headers().get("keep-alive", ""));
      if (idle.find()) {
        head.headers()
            .set("keep-alive", "timeout=" + Math.max(1, Integer.parseInt(idle.group(1)) - 1));
      }
    }
    // Interim responses are dropped. Of a 101 only the head is passed on, and raw bytes follow it.
    if (status == 101 ? message instanceof LastHttpContent : status / 100 == 1) {
      ReferenceCountUtil.release(message);
      return;
    }
    if (message instanceof LastHttpContent) {
      awaitingResponse = false;
      if (arriving.isReadable()) {
        connection.shutdown();
      }
    }
    context.fireChannelRead(message);
  }

  private final class BeforeTheDecoder extends ChannelInboundHandlerAdapter {
    @Override
    public void channelRead(ChannelHandlerContext context, Object message) {
      if (!awaitingResponse) {
        ReferenceCountUtil.release(message);
        connection.shutdown();
        return;
      }
      // The decoder reads from this very buffer, so what is left in it at a response's end is
      // surplus. It is retained, or Netty would reuse it for the request that follows a redirect.
      ByteBuf bytes = ((ByteBuf) message).retain();
      arriving = bytes;
      try {
        scanner.scan(bytes);
        context.fireChannelRead(message);
      } finally {
        bytes.release();
        arriving = Unpooled.EMPTY_BUFFER;
      }
    }
  }
}
