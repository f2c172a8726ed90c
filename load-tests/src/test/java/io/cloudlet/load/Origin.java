package io.cloudlet.load;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.LongAdder;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The origin of every simulation. It runs on loopback, in Gatling's JVM. */
final class Origin {
  private static final Pattern RANGE = Pattern.compile("bytes=(\\d+)-(\\d*)");

  private final Map<String, Long> versions = new ConcurrentHashMap<>();
  private final LongAdder sent = new LongAdder();
  private final HttpServer server;

  Origin(int port) {
    System.setProperty("sun.net.httpserver.nodelay", "true");
    System.setProperty("sun.net.httpserver.maxIdleConnections", "4096");
    try {
      server =
          HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), port), 4096);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    server.createContext("/", this::answer);
    server.setExecutor(Executors.newFixedThreadPool(32));
    server.start();
  }

  /** Returns the new version. */
  long change(String path) {
    return versions.merge(path, 1L, Long::sum);
  }

  long bytesSent() {
    return sent.sum();
  }

  private void answer(HttpExchange exchange) throws IOException {
    try (exchange) {
      String path = exchange.getRequestURI().getPath();
      Content content = new Content(path, versions.getOrDefault(path, 0L));
      String tag = "\"" + content.version() + "\"";
      var asked = exchange.getRequestHeaders();
      var head = exchange.getResponseHeaders();
      head.set("ETag", tag);
      head.set("Cache-Control", "max-age=86400");
      head.set("Accept-Ranges", "bytes");
      if (tag.equals(asked.getFirst("If-None-Match"))) {
        exchange.sendResponseHeaders(304, -1);
        return;
      }
      Matcher range = RANGE.matcher(String.valueOf(asked.getFirst("Range")));
      boolean part =
          range.matches()
              && (!asked.containsKey("If-Range") || tag.equals(asked.getFirst("If-Range")));
      long from = part ? Long.parseLong(range.group(1)) : 0;
      long to =
          part && !range.group(2).isEmpty()
              ? Math.min(content.size(), Long.parseLong(range.group(2)) + 1)
              : content.size();
      if (part) {
        head.set("Content-Range", "bytes " + from + "-" + (to - 1) + "/" + content.size());
      }
      sent.add(to - from);
      exchange.sendResponseHeaders(part ? 206 : 200, to - from);
      content.write(from, to, exchange.getResponseBody());
    }
  }

  void stop() {
    server.stop(0);
  }
}
