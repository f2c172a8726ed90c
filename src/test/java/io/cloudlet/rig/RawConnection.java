package io.cloudlet.rig;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.net.Socket;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** One client connection to a node, on which a test writes bytes and reads whole responses. */
public final class RawConnection implements AutoCloseable {
  private static final Pattern LENGTH = Pattern.compile("(?i)\r\ncontent-length: (\\d+)");

  private final Socket socket;

  public RawConnection(TestNode node) throws IOException {
    socket = node.connect("port");
  }

  public RawConnection write(String text) throws IOException {
    socket.getOutputStream().write(text.getBytes(ISO_8859_1));
    return this;
  }

  public String get(String target, String... headers) throws IOException {
    String lines = Stream.of(headers).map(line -> line + "\r\n").collect(Collectors.joining());
    return write("GET " + target + " HTTP/1.1\r\nHost: cache\r\n" + lines + "\r\n").read();
  }

  /** The next response, which may be an interim one. Its body must have a length. */
  public String read() throws IOException {
    return responseFrom(socket);
  }

  /** Reads a head, and no byte after it. */
  public static String headFrom(Socket socket) throws IOException {
    InputStream in = socket.getInputStream();
    StringBuilder head = new StringBuilder();
    while (head.indexOf("\r\n\r\n", Math.max(0, head.length() - 4)) < 0) {
      int next = in.read();
      if (next < 0) {
        throw new EOFException(head.toString());
      }
      head.append((char) next);
    }
    return head.toString();
  }

  public static String responseFrom(Socket socket) throws IOException {
    String head = headFrom(socket);
    Matcher length = LENGTH.matcher(head);
    byte[] body =
        socket.getInputStream().readNBytes(length.find() ? Integer.parseInt(length.group(1)) : 0);
    return head + new String(body, ISO_8859_1);
  }

  public RawConnection shutDownOutput() throws IOException {
    socket.shutdownOutput();
    return this;
  }

  /** Waits for the node's close or for more bytes. */
  public boolean isAtEnd() throws IOException {
    return socket.getInputStream().read() < 0;
  }

  @Override
  public void close() throws IOException {
    socket.close();
  }
}
