package io.cloudlet.rig;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.RejectedExecutionException;

/** Sends back what it gets, and a last word after the client has shut down its sending side. */
public final class EchoServer implements AutoCloseable {
  public static final String LAST_WORD = "bye";

  private final ServerSocket listener;
  private final ExecutorService threads = Executors.newCachedThreadPool();

  public EchoServer() throws IOException {
    listener = new ServerSocket(FreePorts.next(), 64, InetAddress.getLoopbackAddress());
    threads.execute(this::accept);
  }

  public int port() {
    return listener.getLocalPort();
  }

  private void accept() {
    try {
      while (true) {
        Socket client = listener.accept();
        threads.execute(() -> echo(client));
      }
    } catch (IOException | RejectedExecutionException closed) {
      // The test is over.
    }
  }

  private static void echo(Socket client) {
    try (client) {
      client.getInputStream().transferTo(client.getOutputStream());
      client.getOutputStream().write(LAST_WORD.getBytes(UTF_8));
    } catch (IOException over) {
      // The connection is over.
    }
  }

  @Override
  public void close() throws IOException {
    listener.close();
    threads.shutdownNow();
  }
}
