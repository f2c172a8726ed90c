package io.cloudlet.app.cli.demo;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Arrays;

/** An origin on loopback at which every path is a cacheable page of one size. */
final class SampleOrigin implements AutoCloseable {
  static final int PAGE_SIZE = 15 * 1024;

  private final HttpServer server;

  SampleOrigin() throws IOException {
    System.setProperty("sun.net.httpserver.nodelay", "true");
    server = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
    server.createContext("/", SampleOrigin::respond);
    server.start();
  }

  String url() {
    return "http://" + DemoNode.HOST + ":" + server.getAddress().getPort();
  }

  static byte[] pageAt(String path) {
    String line = "This is " + path + " from the sample origin.\n";
    return Arrays.copyOf(line.repeat(PAGE_SIZE / line.length() + 1).getBytes(UTF_8), PAGE_SIZE);
  }

  private static void respond(HttpExchange exchange) throws IOException {
    try (exchange) {
      boolean head = exchange.getRequestMethod().equals("HEAD");
      exchange.getResponseHeaders().set("Content-Type", "text/plain; charset=utf-8");
      exchange.getResponseHeaders().set("Cache-Control", "max-age=86400");
      exchange.sendResponseHeaders(200, head ? -1 : PAGE_SIZE);
      if (!head) {
        exchange.getResponseBody().write(pageAt(exchange.getRequestURI().getRawPath()));
      }
    }
  }

  @Override
  public void close() {
    server.stop(0);
  }
}
