package io.cloudlet.proxy.server;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.core.http.Headers;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.HttpUtil;
import io.netty.handler.codec.http.HttpVersion;
import io.netty.handler.codec.http.LastHttpContent;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.impl.VertxHttpRequestDecoder;

/** Whatever the fast path accepts, the server's decoder must read as the same single request. */
public final class PlainRequestFuzzer {
  private static final HttpServerOptions LIMITS =
      new HttpServerOptions()
          .setMaxInitialLineLength(RequestHeads.MAX_LINE)
          .setMaxHeaderSize(RequestHeads.MAX_HEAD);

  // It is decoded as written only if nothing of the request before it was left over.
  private static final String NEXT_REQUEST = "GET /next HTTP/1.1\r\n\r\n";

  private PlainRequestFuzzer() {}

  public static void fuzzerTestOneInput(byte[] input) {
    String text = new String(input, ISO_8859_1);
    PlainRequest plain = input.length > RequestHeads.MAX_LINE ? null : PlainRequest.parse(text);
    if (plain == null) {
      return;
    }
    EmbeddedChannel server = new EmbeddedChannel(new VertxHttpRequestDecoder(LIMITS));
    try {
      assertThat(decode(server, text)).isEqualTo(plain);
      assertThat(decode(server, NEXT_REQUEST))
          .isEqualTo(new PlainRequest(HttpMethod.GET, "/next", Headers.NONE));
    } finally {
      server.finishAndReleaseAll();
    }
  }

  private static PlainRequest decode(EmbeddedChannel server, String text) {
    server.writeInbound(Unpooled.copiedBuffer(text, ISO_8859_1));
    HttpRequest head = server.readInbound();
    assertThat(head.decoderResult().cause()).isNull();
    assertThat(head.protocolVersion()).isEqualTo(HttpVersion.HTTP_1_1);
    assertThat(HttpUtil.isKeepAlive(head)).isTrue();
    assertThat(server.<Object>readInbound()).isSameAs(LastHttpContent.EMPTY_LAST_CONTENT);
    assertThat(server.inboundMessages()).isEmpty();
    return new PlainRequest(
        HttpMethod.valueOf(head.method().name()), head.uri(), Headers.from(head.headers()));
  }
}
