package io.cloudlet.rig;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.URI;
import java.util.Base64;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.RejectedExecutionException;

/** A parent proxy on loopback. It takes every host for 127.0.0.1, and so looks no name up. */
public final class TestParentProxy implements AutoCloseable {
  public static final String LOGIN = "site:open-sesame";
  public static final String ENCODED_LOGIN =
      Base64.getEncoder().encodeToString(LOGIN.getBytes(UTF_8));

  private final ServerSocket listener;
  private final ExecutorService threads = Executors.newCachedThreadPool();
  private final Queue<String> requests = new ConcurrentLinkedQueue<>();

  public TestParentProxy() throws IOException {
    listener = new ServerSocket(FreePorts.next(), 64, InetAddress.getLoopbackAddress());
    threads.execute(this::accept);
  }

  public String address() {
    return "127.0.0.1:" + listener.getLocalPort();
  }

  /** The method and target of each request so far. */
  public List<String> requests() {
    return List.copyOf(requests);
  }

  private void accept() {
    try {
      while (true) {
        Socket client = listener.accept();
        threads.execute(() -> serve(client));
      }
    } catch (IOException | RejectedExecutionException closed) {
      // The test is over.
    }
  }

  private void serve(Socket client) {
    try (client) {
      String head = RawConnection.headFrom(client);
      String[] words = head.split(" ", 3);
      requests.add(words[0] + " " + words[1]);
      if (!head.contains(": Basic " + ENCODED_LOGIN + "\r\n")) {
        refuse(client, "407 Login", head);
      } else if (words[1].contains("forbidden")) {
        refuse(client, "403 Forbidden", head);
      } else if (words[1].contains("unreachable")) {
        refuse(client, "503 Unavailable", head);
      } else {
        relay(client, words[0].equals("CONNECT"), words[1], head);
      }
    } catch (IOException | InterruptedException | ExecutionException over) {
      // The connection is over.
    }
  }

  // The page quotes the request, credentials included, as a careless proxy's may.
  private static void refuse(Socket client, String status, String head) throws IOException {
    String response =
        "HTTP/1.1 %s\r\nX-Squid-Error: ERR 0\r\nCache-Control: max-age=60\r\nConnection: close\r\nContent-Length: %d\r\n\r\n%s";
    client
        .getOutputStream()
        .write(response.formatted(status, head.length(), head).getBytes(ISO_8859_1));
  }

  private void relay(Socket client, boolean tunnel, String target, String head)
      throws IOException, InterruptedException, ExecutionException {
    URI url = URI.create(tunnel ? "//" + target : target);
    try (Socket server = new Socket(InetAddress.getLoopbackAddress(), url.getPort())) {
      if (tunnel) {
        client.getOutputStream().write("HTTP/1.1 200 OK\r\n\r\n".getBytes(ISO_8859_1));
      } else {
        String forwarded =
            head.replace(target, url.getRawPath()).replaceAll("(?i)proxy-authorization:.*\r\n", "");
        server.getOutputStream().write(forwarded.getBytes(ISO_8859_1));
      }
      var upload = threads.submit(() -> copy(client, server));
      copy(server, client);
      upload.get();
    }
  }

  private static long copy(Socket from, Socket to) throws IOException {
    long bytes = from.getInputStream().transferTo(to.getOutputStream());
    to.shutdownOutput();
    return bytes;
  }

  @Override
  public void close() throws IOException {
    listener.close();
    threads.shutdownNow();
  }
}
