package io.cloudlet.rig;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.RejectedExecutionException;
import javax.net.ServerSocketFactory;

/** A scripted origin on loopback. It writes raw HTTP, so a script can break any rule. */
public final class Origin implements AutoCloseable {
  /** Answers one request. */
  public interface Script {
    void answer(Exchange exchange) throws Exception;
  }

  private final ServerSocket listener;
  private final ExecutorService threads = Executors.newCachedThreadPool();
  private final Set<Socket> sockets = ConcurrentHashMap.newKeySet();
  private final Map<String, Script> scripts = new ConcurrentHashMap<>();
  private final Queue<Exchange> log = new ConcurrentLinkedQueue<>();

  public Origin() {
    this(ServerSocketFactory.getDefault());
  }

  public Origin(ServerSocketFactory factory) {
    this(factory, InetAddress.getLoopbackAddress());
  }

  public Origin(ServerSocketFactory factory, InetAddress loopback) {
    try {
      listener = factory.createServerSocket(FreePorts.next(), 1024, loopback);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    threads.execute(this::accept);
  }

  public int port() {
    return listener.getLocalPort();
  }

  public String url() {
    return "http://127.0.0.1:" + port();
  }

  /** A target that ends in {@code ?*} stands for its path with any query or none. */
  public void script(String target, Script script) {
    scripts.put(target, script);
  }

  /** Serves a seeded body that stays fresh for an hour, and returns it. */
  public byte[] file(String target, int length) {
    byte[] body = Bytes.random(target.hashCode(), length);
    script(target, new Resource(body, "max-age=3600"));
    return body;
  }

  /** Serves a text that stays fresh for an hour. */
  public void text(String target, String text, String... fields) {
    script(target, new Resource(text.getBytes(UTF_8), "max-age=3600", fields));
  }

  public List<Exchange> requests() {
    return List.copyOf(log);
  }

  public List<Exchange> requests(String target) {
    return log.stream()
        .filter(
            exchange -> exchange.target().equals(target) || target.equals(exchange.path() + "?*"))
        .toList();
  }

  public long bytesSent(String target) {
    return requests(target).stream().mapToLong(Exchange::bodyBytesSent).sum();
  }

  private void accept() {
    try {
      while (true) {
        Socket socket = listener.accept();
        sockets.add(socket);
        threads.execute(() -> converse(socket));
      }
    } catch (IOException | RejectedExecutionException closed) {
      // The origin has stopped.
    }
  }

  private void converse(Socket socket) {
    try (socket) {
      socket.setTcpNoDelay(true);
      InputStream in = new BufferedInputStream(socket.getInputStream());
      for (boolean reused = false; ; reused = true) {
        Exchange exchange = new Exchange(socket, in, reused);
        log.add(exchange);
        Script ofThePath =
            scripts.getOrDefault(
                exchange.path() + "?*", unknown -> unknown.reply(404, "no script"));
        scripts.getOrDefault(exchange.target(), ofThePath).answer(exchange);
        exchange.body();
      }
    } catch (Exception connectionIsOver) {
      sockets.remove(socket);
    }
  }

  @Override
  public void close() throws IOException {
    listener.close();
    threads.shutdownNow();
    for (Socket socket : sockets) {
      socket.close();
    }
  }
}
