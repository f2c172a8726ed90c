package io.cloudlet.rig;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.DataInputStream;
import java.io.IOException;
import java.net.Socket;
import java.net.URI;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** An HTTP/2 connection by prior knowledge, whose frames a test can see. */
public final class RawHttp2 implements AutoCloseable {
  public static final int DATA = 0;
  public static final int GOAWAY = 7;
  private static final int HEADERS = 1;
  private static final int SETTINGS = 4;
  private static final int END_STREAM = 1;
  private static final int END_HEADERS = 4;

  public record Frame(int type, ByteBuffer payload) {}

  private final Socket socket;
  private final DataInputStream in;

  public RawHttp2(URI server) throws IOException {
    socket = new Socket(server.getHost(), server.getPort());
    socket.setSoTimeout((int) Waiting.LIMIT.toMillis());
    in = new DataInputStream(socket.getInputStream());
    socket.getOutputStream().write("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n".getBytes(ISO_8859_1));
    send(SETTINGS, 0, 0, "");
    in.skipNBytes((in.readInt() >>> 8) + 5);
  }

  /** Returns all frames up to the end of the reply. Call it once, with a short target. */
  public List<Frame> get(String target) throws IOException {
    // GET, http, the path and the authority, by HPACK's static table.
    send(
        HEADERS,
        END_STREAM | END_HEADERS,
        1,
        "\u0082\u0086\u0004" + (char) target.length() + target + "\u0001\u0001x");
    List<Frame> frames = new ArrayList<>();
    for (boolean ended = false; !ended; ) {
      int lengthAndType = in.readInt();
      int flags = in.read();
      ended = in.readInt() == 1 && (flags & END_STREAM) != 0;
      frames.add(
          new Frame(lengthAndType & 0xFF, ByteBuffer.wrap(in.readNBytes(lengthAndType >>> 8))));
    }
    return frames;
  }

  private void send(int type, int flags, int stream, String payload) throws IOException {
    socket
        .getOutputStream()
        .write(
            ByteBuffer.allocate(9 + payload.length())
                .putInt(payload.length() << 8 | type)
                .put((byte) flags)
                .putInt(stream)
                .put(payload.getBytes(ISO_8859_1))
                .array());
  }

  @Override
  public void close() throws IOException {
    socket.close();
  }
}
