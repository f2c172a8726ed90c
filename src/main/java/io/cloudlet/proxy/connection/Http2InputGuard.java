package io.cloudlet.proxy.connection;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.http2.Http2Connection;
import io.netty.handler.codec.http2.Http2ConnectionAdapter;
import io.netty.handler.codec.http2.Http2ConnectionDecoder;
import io.netty.handler.codec.http2.Http2ConnectionHandler;
import io.netty.handler.codec.http2.Http2Exception;
import io.netty.handler.codec.http2.Http2FrameListenerDecorator;
import io.netty.handler.codec.http2.Http2Stream;
import io.netty.util.ReferenceCountUtil;

/**
 * Charges an HTTP/2 connection for the request bodies that it has received and no one has read. It
 * also closes a connection that sends while memory is short, since one read can open a hundred
 * streams. Only the connection's event loop may call it.
 *
 * <p>Flow control bounds only the payload, and only for each connection. Vert.x queues each DATA
 * frame as a buffer of its own, so a window of one-byte frames takes a hundred times its size.
 */
final class Http2InputGuard extends ChannelInboundHandlerAdapter {
  private static final int HEAP_PER_FRAME = 128;
  // The overhead of a larger frame is small beside its payload.
  private static final int MAX_SMALL_FRAME = 512;
  private static final int MIN_FRAME_ON_THE_WIRE = 9;

  private final Http2Connection connection;
  private final Http2ConnectionDecoder decoder;
  private final ConnectionLimit.Slot slot;
  private boolean countsFrames;
  // An upper bound, since Vert.x does not tell which frames it has handed on.
  private long smallFramesQueued;
  private long charged;

  Http2InputGuard(Http2ConnectionHandler http2, ConnectionLimit.Slot slot) {
    this.slot = slot;
    connection = http2.connection();
    decoder = http2.decoder();
  }

  @Override
  public void handlerAdded(ChannelHandlerContext context) {
    connection.addListener(
        new Http2ConnectionAdapter() {
          @Override
          public void onStreamClosed(Http2Stream stream) {
            updateCharge();
          }
        });
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    if (!slot.mayGrow()) {
      ReferenceCountUtil.release(message);
      slot.close();
      return;
    }
    int length = message instanceof ByteBuf bytes ? bytes.readableBytes() : 0;
    context.fireChannelRead(message);
    // Vert.x sets its listener at the client's first SETTINGS, so that read's frames go uncounted.
    if (!countsFrames && decoder.prefaceReceived()) {
      countsFrames = true;
      smallFramesQueued = length / MIN_FRAME_ON_THE_WIRE;
      countSmallFrames();
    }
    updateCharge();
  }

  private void countSmallFrames() {
    decoder.frameListener(
        new Http2FrameListenerDecorator(decoder.frameListener()) {
          @Override
          public int onDataRead(
              ChannelHandlerContext context, int stream, ByteBuf data, int padding, boolean last)
              throws Http2Exception {
            if (data.readableBytes() <= MAX_SMALL_FRAME) {
              smallFramesQueued++;
            }
            return super.onDataRead(context, stream, data, padding, last);
          }
        });
  }

  private void updateCharge() {
    int unread = decoder.flowController().unconsumedBytes(connection.connectionStream());
    smallFramesQueued = Math.min(smallFramesQueued, unread);
    long more = unread + smallFramesQueued * HEAP_PER_FRAME - charged;
    charged += more;
    slot.addBytes(more);
  }
}
