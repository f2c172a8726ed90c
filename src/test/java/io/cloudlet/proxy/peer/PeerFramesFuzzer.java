package io.cloudlet.proxy.peer;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.proxy.stream.Body;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import java.io.EOFException;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;

/**
 * Frames must read the same however the network cuts them, and a request or a head that can be
 * decoded must survive another trip.
 */
public final class PeerFramesFuzzer {
  private static final long NOW = 1_800_000_000_000L;
  private static final HexFormat HEX = HexFormat.of();

  private PeerFramesFuzzer() {}

  public static void fuzzerTestOneInput(byte[] input) {
    String expected = framesByTheModel(input);
    for (int chunkSize : new int[] {1, 7, input.length}) {
      assertThat(framesByTheReader(input, chunkSize)).isEqualTo(expected);
    }
    checkRequest(Buffer.buffer(input));
    checkHead(Buffer.buffer(input));
  }

  /** Data as bare hex, since its borders mean nothing, and any other frame in brackets. */
  private static String textOf(PeerFrame frame, byte[] payload) {
    return frame == PeerFrame.DATA
        ? HEX.formatHex(payload)
        : "[" + frame + " " + HEX.formatHex(payload) + "]";
  }

  private static String framesByTheModel(byte[] input) {
    List<String> frames = new ArrayList<>();
    ByteBuffer in = ByteBuffer.wrap(input);
    while (in.remaining() >= PeerFrame.HEADER_SIZE) {
      byte code = in.get();
      int size = in.getInt();
      if (".HSMODEBL".indexOf(code) < 0 || size < 0 || (code != 'D' && size > 4 << 20)) {
        return String.join("", frames) + " malformed";
      }
      byte[] payload = new byte[Math.min(size, in.remaining())];
      in.get(payload);
      if (code == 'D' || (code != '.' && payload.length == size)) {
        frames.add(textOf(PeerFrame.of(code), payload));
      }
    }
    return String.join("", frames) + " ended";
  }

  private static String framesByTheReader(byte[] input, int chunkSize) {
    FrameReader reader = new FrameReader(inChunks(Buffer.buffer(input), chunkSize));
    StringBuilder frames = new StringBuilder();
    Future<FrameReader.ReceivedFrame> next = reader.next();
    for (; next.succeeded(); next = reader.next()) {
      frames.append(textOf(next.result().frame(), next.result().payload().getBytes()));
    }
    assertThat(next.cause()).isInstanceOfAny(EOFException.class, IllegalArgumentException.class);
    return frames + (next.cause() instanceof EOFException ? " ended" : " malformed");
  }

  private static Body inChunks(Buffer all, int chunkSize) {
    return new Body() {
      private int position;

      @Override
      public Future<Buffer> next() {
        int from = position;
        position = Math.min(all.length(), from + chunkSize);
        return Future.succeededFuture(all.slice(from, position));
      }

      @Override
      public void close() {}
    };
  }

  private static void checkRequest(Buffer input) {
    PeerRequest request;
    try {
      request = PeerRequest.decode(input);
    } catch (BufferUnderflowException | IndexOutOfBoundsException | IllegalArgumentException cut) {
      return;
    }
    assertThat(request.encode().length()).isLessThanOrEqualTo(input.length());
    assertThat(PeerRequest.decode(request.encode())).isEqualTo(request);
  }

  private static void checkHead(Buffer input) {
    ResponseHead head;
    try {
      head = PeerProtocol.decode(input, NOW);
    } catch (BufferUnderflowException | IndexOutOfBoundsException | IllegalArgumentException cut) {
      return;
    }
    Buffer passedOn = PeerProtocol.encode(head, NOW);
    assertThat(passedOn.length()).isLessThanOrEqualTo(input.length());
    assertThat(PeerProtocol.decode(passedOn, NOW))
        .isEqualTo(
            new ResponseHead(
                head.status(),
                head.headers(),
                head.length(),
                NOW - head.ageAt(NOW),
                head.lifetime()));
  }
}
