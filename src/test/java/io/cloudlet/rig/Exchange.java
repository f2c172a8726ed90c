package io.cloudlet.rig;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.net.Socket;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicLong;

/** One request at the scripted origin, and the means to answer it byte by byte. */
public final class Exchange {
  private final Socket socket;
  private final boolean reused;
  private final String method;
  private final String target;
  private final Map<String, String> headers = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);
  private final InputStream in;
  private final AtomicLong bodyBytesSent = new AtomicLong();
  private volatile byte[] body;
  private volatile int status;
  private boolean chunked;

  Exchange(Socket socket, InputStream in, boolean reused) throws IOException {
    this.reused = reused;
    this.socket = socket;
    this.in = in;
    String[] start = line().split(" ", -1);
    method = start[0];
    target = start[1];
    for (String line = line(); !line.isEmpty(); line = line()) {
      String[] parts = line.split(":", 2);
      headers.merge(parts[0], parts[1].strip(), (first, second) -> first + ", " + second);
    }
  }

  private String line() throws IOException {
    StringBuilder line = new StringBuilder();
    for (int next = in.read(); next != '\n'; next = in.read()) {
      if (next < 0) {
        throw new EOFException();
      }
      line.append((char) next);
    }
    return line.toString().strip();
  }

  /** Whether the connection carried an earlier request. */
  public boolean isOnReusedConnection() {
    return reused;
  }

  public String method() {
    return method;
  }

  public String target() {
    return target;
  }

  public String path() {
    return target.split("\\?", 2)[0];
  }

  /** The same object for all requests of one connection. */
  public Object connection() {
    return socket;
  }

  /** Null if absent. */
  public String header(String name) {
    return headers.get(name);
  }

  public int status() {
    return status;
  }

  public long bodyBytesSent() {
    return bodyBytesSent.get();
  }

  /** Reads the request's body, the first time. */
  public byte[] body() throws IOException {
    if (body == null) {
      ByteArrayOutputStream all = new ByteArrayOutputStream();
      if (header("transfer-encoding") == null) {
        all.write(in.readNBytes(Integer.parseInt(headers.getOrDefault("content-length", "0"))));
      } else {
        for (int size = -1; size != 0; line()) {
          size = Integer.parseInt(line(), 16);
          all.write(in.readNBytes(size));
        }
      }
      body = all.toByteArray();
    }
    return body;
  }

  public void reply(int status, String body, String... headerLines) throws IOException {
    reply(status, body.getBytes(UTF_8), headerLines);
  }

  public void reply(int status, byte[] body, String... headerLines) throws IOException {
    head(status, body.length, headerLines);
    send(body, 0, body.length);
  }

  /** A negative length means chunks. */
  public void head(int status, long length, String... headerLines) throws IOException {
    this.status = status;
    chunked = length < 0;
    List<String> lines = new ArrayList<>(List.of("HTTP/1.1 " + status + " Scripted"));
    lines.addAll(List.of(headerLines));
    if (status != 304 && status != 204) {
      lines.add(chunked ? "Transfer-Encoding: chunked" : "Content-Length: " + length);
    }
    raw(String.join("\r\n", lines) + "\r\n\r\n");
  }

  public void send(byte[] bytes, int from, int to) throws IOException {
    for (int start = from; start < to && !method.equals("HEAD"); start += Bytes.MIB) {
      int size = Math.min(Bytes.MIB, to - start);
      // Counted first, so that no client has the bytes before the count does.
      bodyBytesSent.addAndGet(size);
      raw(chunked ? Integer.toHexString(size) + "\r\n" : "");
      socket.getOutputStream().write(bytes, start, size);
      raw(chunked ? "\r\n" : "");
    }
  }

  public void endChunks() throws IOException {
    raw("0\r\n\r\n");
  }

  public void raw(String text) throws IOException {
    socket.getOutputStream().write(text.getBytes(ISO_8859_1));
  }

  public void hangUp() throws IOException {
    socket.close();
  }
}
