package io.cloudlet.proxy;

import static java.util.Objects.requireNonNull;

import io.cloudlet.core.http.Headers;
import io.cloudlet.rig.Heads;
import io.cloudlet.rig.TestProxy;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerRequest;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Path;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;

/** A loopback origin for a {@link TestProxy}, which holds each request until the test responds. */
final class ScriptedOrigin implements AutoCloseable {
  private final BlockingQueue<HttpServerRequest> waiting = new LinkedBlockingQueue<>();
  private final AtomicInteger requests = new AtomicInteger();
  private final TestProxy proxy;

  ScriptedOrigin(Path root) throws IOException {
    proxy = new TestProxy(root, this::listen);
  }

  private URI listen(Vertx vertx) {
    HttpServer server =
        await(
            vertx
                .createHttpServer()
                .requestHandler(
                    request -> {
                      requests.incrementAndGet();
                      waiting.add(request);
                    })
                .listen(0, "127.0.0.1"));
    return URI.create("http://127.0.0.1:" + server.actualPort());
  }

  TestProxy proxy() {
    return proxy;
  }

  int requests() {
    return requests.get();
  }

  /** Waits for the next request, responds to it, and returns its headers. */
  Headers respond(int status, String headers, String body) throws InterruptedException {
    HttpServerRequest request = requireNonNull(waiting.poll(30, TimeUnit.SECONDS), "no request");
    Heads.headers(headers)
        .lines()
        .forEach(line -> request.response().putHeader(line.name(), line.value()));
    request.response().setStatusCode(status).end(body);
    return Headers.from(request.headers());
  }

  static <T> T await(Future<T> result) {
    return result.toCompletionStage().toCompletableFuture().orTimeout(30, TimeUnit.SECONDS).join();
  }

  @Override
  public void close() throws IOException {
    proxy.close();
  }
}
