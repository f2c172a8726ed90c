package io.cloudlet.proxy.peer;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.Chunks;
import io.cloudlet.rig.Bytes;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import java.util.HexFormat;
import java.util.Random;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PeerProtocolTest {
  private static Body inPieces(Buffer all, Random random) {
    return new Body() {
      private int position;

      @Override
      public Future<Buffer> next() {
        int from = position;
        position = Math.min(all.length(), from + 1 + random.nextInt(40));
        return Future.succeededFuture(all.slice(from, position));
      }

      @Override
      public void close() {}
    };
  }

  @Property(seed = "7")
  void framesSurviveAnyCutsAndHeartbeats(
      @ForAll long seed, @ForAll @IntRange(max = 500) int length) {
    Random random = new Random(seed);
    Buffer body = Buffer.buffer(Bytes.random(seed, length));
    Body frames =
        new FramedBody(
            PeerFrame.HEAD.with(Buffer.buffer("head")),
            inPieces(body, random),
            random.nextBoolean() ? length : -1,
            bytes -> {});
    Buffer wire = Buffer.buffer();
    for (Buffer frame = frames.next().result();
        frame.length() > 0;
        frame = frames.next().result()) {
      wire.appendBuffer(random.nextBoolean() ? PeerFrame.ALIVE.alone() : Chunks.END)
          .appendBuffer(frame);
    }

    FrameReader reader = new FrameReader(inPieces(wire, random));
    assertThat(reader.next().result())
        .isEqualTo(new FrameReader.ReceivedFrame(PeerFrame.HEAD, Buffer.buffer("head")));
    Buffer received = Buffer.buffer();
    FrameReader.ReceivedFrame piece = reader.next().result();
    for (; piece.frame() == PeerFrame.DATA; piece = reader.next().result()) {
      received.appendBuffer(piece.payload());
    }
    assertThat(piece.frame()).isEqualTo(PeerFrame.END);
    assertThat(received.getBytes()).isEqualTo(body.getBytes());
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "48000000", "3f00000000", "487fffffff", "44ffffffff"})
  void aCutOrForeignStreamFails(String hex) {
    assertThat(
            new FrameReader(inPieces(Buffer.buffer(HexFormat.of().parseHex(hex)), new Random(1)))
                .next()
                .failed())
        .isTrue();
  }

  @Test
  void aHeadKeepsItsAgeBetweenClocksThatDisagree() {
    ResponseHead sent =
        ResponseHead.of(
            200, Headers.of("Cache-Control", "max-age=60", "X", "\u00e9"), 5, 1_000_000);
    ResponseHead received = PeerProtocol.decode(PeerProtocol.encode(sent, 1_055_000), 7);
    assertThat(received).isEqualTo(new ResponseHead(200, sent.headers(), 5, 7 - 55_000, 60_000));
  }
}
