package io.cloudlet.app.cli.demo;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import io.cloudlet.vmstate.transfer.HttpCall;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Shows the {@code pypi} preset on the demo's site. Its sample index gives no lifetime and sets a
 * cookie, so without the preset nothing of it would be kept.
 */
final class PresetTour implements AutoCloseable {
  private static final String PROJECT = "/simple/sample/";
  private static final String WHEEL = "/files/sample-1.0-py3-none-any.whl";
  private static final Pattern LINK = Pattern.compile("href=\"([^\"]+)\"");

  private final HttpServer index;

  PresetTour() throws IOException {
    index = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
    index.createContext("/", this::respond);
    index.start();
  }

  /** Returns the flag that the nodes need. */
  String flag() {
    return "--preset=pypi=" + url();
  }

  private String url() {
    return "http://" + DemoNode.HOST + ":" + index.getAddress().getPort();
  }

  private void respond(HttpExchange exchange) throws IOException {
    try (exchange) {
      boolean isPage = exchange.getRequestURI().getPath().equals(PROJECT);
      byte[] body =
          isPage
              ? ("<a href=\"" + url() + WHEEL + "\">sample 1.0</a>").getBytes(UTF_8)
              : SampleOrigin.pageAt("/pypi" + WHEEL);
      exchange.getResponseHeaders().set("Content-Type", isPage ? "text/html" : "application/zip");
      exchange.getResponseHeaders().set("Set-Cookie", "visitor=1");
      exchange.sendResponseHeaders(200, body.length);
      exchange.getResponseBody().write(body);
    }
  }

  /** Downloads a package through the first node, stops the index, and then asks the last node. */
  void show(List<DemoNode> nodes) throws IOException {
    DemoNode first = nodes.get(0);
    DemoNode last = nodes.get(nodes.size() - 1);
    String cold = download(first);
    close();
    System.out.printf(
        "A preset: with --preset pypi, node %s got a package from %s; with the index stopped, node %s got it from %s.%n",
        first.name(), cold, last.name(), download(last));
  }

  /** Follows the project page's link, as pip does, and returns where the node found the file. */
  private static String download(DemoNode node) throws IOException {
    HttpCall page = new HttpCall("GET", node.url() + "/pypi" + PROJECT).send(new byte[0]);
    Matcher link = LINK.matcher(new String(page.body(), UTF_8));
    if (!link.find() || !link.group(1).startsWith(node.url())) {
      throw new IOException("node " + node.name() + " gave no link to the sample package");
    }
    return node.fetchPage(link.group(1).substring(node.url().length()))
        .replaceFirst(".*detail=", "");
  }

  @Override
  public void close() {
    index.stop(0);
  }
}
