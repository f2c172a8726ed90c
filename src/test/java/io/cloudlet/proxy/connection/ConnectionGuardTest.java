package io.cloudlet.proxy.connection;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.handler.codec.http2.Http2CodecUtil;
import io.netty.handler.codec.http2.Http2ConnectionHandlerBuilder;
import io.netty.handler.codec.http2.Http2FrameAdapter;
import io.netty.handler.codec.http2.Http2FrameTypes;
import io.vertx.core.http.HttpServerOptions;
import java.time.Duration;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ConnectionGuardTest {
  private static final int MAX_BYTES = 48 * 1024;
  // POST, http and /, from HPACK's static table.
  private static final byte[] POST = {(byte) 0x83, (byte) 0x86, (byte) 0x84};
  private static final int END_HEADERS = 4;

  private final EmbeddedChannel channel = new EmbeddedChannel();
  private final ConnectionLimit limit = new ConnectionLimit(1, MAX_BYTES);

  @AfterEach
  void release() {
    channel.finishAndReleaseAll();
  }

  private void guard() {
    ConnectionGuard.Rules rules = new ConnectionGuard.Rules(Duration.ofMinutes(1), 1024);
    channel
        .pipeline()
        .addLast(new ConnectionGuard(new HttpServerOptions(), limit.admit(channel), rules));
  }

  private static ByteBuf frame(int type, int flags, int stream, byte[] payload) {
    return Unpooled.buffer()
        .writeMedium(payload.length)
        .writeByte(type)
        .writeByte(flags)
        .writeInt(stream)
        .writeBytes(payload);
  }

  @Test
  void aClientThatLeavesBeforeItsFirstByteFreesItsSlot() {
    guard();

    channel.pipeline().fireUserEventTriggered(ChannelInputShutdownEvent.INSTANCE);

    assertThat(limit.tryAdmit(new EmbeddedChannel())).isNotNull();
  }

  @ParameterizedTest
  @CsvSource({
    "2, 15000, false, true",
    "4, 15000, false, false",
    "1000, 1, false, false",
    "1000, 1, true, true"
  })
  void unreadHttp2BodiesCountByTheirBytesAndTheirFrames(
      int frames, int length, boolean isRead, boolean staysOpen) {
    guard();
    Http2FrameAdapter reader =
        new Http2FrameAdapter() {
          @Override
          public int onDataRead(
              ChannelHandlerContext context, int stream, ByteBuf data, int padding, boolean last) {
            return isRead ? data.readableBytes() : 0;
          }
        };
    channel.pipeline().addLast(new Http2ConnectionHandlerBuilder().frameListener(reader).build());
    channel.writeInbound(
        Http2CodecUtil.connectionPrefaceBuf(),
        frame(Http2FrameTypes.SETTINGS, 0, 0, new byte[0]),
        frame(Http2FrameTypes.HEADERS, END_HEADERS, 1, POST));

    for (int i = 0; i < frames && channel.isOpen(); i++) {
      channel.writeInbound(frame(Http2FrameTypes.DATA, 0, 1, new byte[length]));
    }

    assertThat(channel.isOpen()).isEqualTo(staysOpen);
  }
}
