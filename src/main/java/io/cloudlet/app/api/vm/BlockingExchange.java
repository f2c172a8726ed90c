package io.cloudlet.app.api.vm;

import static io.cloudlet.store.files.JsonFormat.JSON;
import static java.util.Objects.requireNonNullElse;

import io.cloudlet.core.http.Headers;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.upload.BusyException;
import io.netty.buffer.Unpooled;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.net.impl.ConnectionBase;
import io.vertx.ext.web.RoutingContext;
import java.io.IOException;
import java.io.InputStream;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * One request and its reply, for a thread that blocks. An {@link IOException} means that the client
 * has gone.
 */
final class BlockingExchange {
  private static final int STEP = 256 * 1024;
  private static final int STEPS_IN_FLIGHT = 4;
  private static final int MILLIS_TO_READ_A_REFUSAL = 5000;

  private final RoutingContext exchange;
  private final HttpServerResponse response;
  private final Duration timeout;
  private final BlockingRequestBody body;
  private final Deque<Future<Void>> writes = new ArrayDeque<>();

  /** Call this on the request's event loop. */
  BlockingExchange(RoutingContext exchange, Duration timeout) {
    this.exchange = exchange;
    this.timeout = timeout;
    response = exchange.response();
    body =
        new BlockingRequestBody(exchange.request(), exchange.vertx().getOrCreateContext(), timeout);
    exchange.addEndHandler(
        over -> {
          if (over.failed()) {
            body.close(false);
          }
        });
  }

  String method() {
    return exchange.request().method().name();
  }

  /** As it was sent, so that no dot or escape leads to another route. */
  String path() {
    return exchange.request().path();
  }

  @Nullable String field(String name) {
    List<String> lines = exchange.request().headers().getAll(name);
    return lines.isEmpty() ? null : String.join(", ", lines);
  }

  Headers headers() {
    return Headers.from(exchange.request().headers());
  }

  /** Throws a {@link Problem} that names the parameter if the parser refuses it. */
  <T> Optional<T> parameter(String name, Function<String, T> parser) {
    try {
      return Optional.ofNullable(exchange.request().getParam(name)).map(parser);
    } catch (IllegalArgumentException wrong) {
      throw new Problem(400, name + ": " + wrong.getMessage() + ".");
    }
  }

  <T> T required(String name, Function<String, T> parser) {
    return parameter(name, parser).orElseThrow(() -> new Problem(400, name + " is missing."));
  }

  /** -1 if the request does not say. */
  long declaredLength() {
    String length = requireNonNullElse(field("Content-Length"), "");
    return length.matches("\\d{1,18}") ? Long.parseLong(length) : -1;
  }

  boolean declaresABody() {
    return declaredLength() > 0 || field("Transfer-Encoding") != null;
  }

  InputStream body() {
    return body;
  }

  byte[] body(int mostMebibytes) throws IOException {
    int most = mostMebibytes << 20;
    byte[] bytes = declaredLength() > most ? null : body.readNBytes(most + 1);
    if (bytes == null || bytes.length > most) {
      throw new Problem(413, "A body may have at most " + mostMebibytes + " MiB.");
    }
    return bytes;
  }

  BlockingExchange set(String field, String value) {
    response.putHeader(field, value);
    return this;
  }

  void json(int status, Object document) throws IOException {
    reply(status, "application/json", JSON.writeValueAsBytes(document));
  }

  void reply(int status, String type, byte[] bytes) throws IOException {
    begin(status, type, bytes.length);
    write(bytes);
    end();
  }

  void empty(int status) throws IOException {
    response.setStatusCode(status);
    end();
  }

  /** Nothing is sent until the first write, so a refusal may still follow. The length may be -1. */
  void begin(int status, String type, long length) {
    response
        .setStatusCode(status)
        .putHeader("Content-Type", type)
        .putHeader("X-Content-Type-Options", "nosniff")
        .putHeader("Cache-Control", "private, no-cache");
    if (length < 0) {
      response.setChunked(true);
    } else {
      set("Content-Length", Long.toString(length));
    }
  }

  /** The bytes must not change afterwards. */
  @SuppressWarnings("deprecation") // Vert.x 4 has no other way to wrap bytes without a copy.
  void write(byte[] bytes) throws IOException {
    for (int at = 0; at < bytes.length && !method().equals("HEAD"); at += STEP) {
      awaitWrites(STEPS_IN_FLIGHT - 1);
      writes.add(
          response.write(
              Buffer.buffer(Unpooled.wrappedBuffer(bytes, at, Math.min(STEP, bytes.length - at)))));
    }
  }

  void end() throws IOException {
    writes.add(response.end());
    awaitWrites(0);
  }

  private void awaitWrites(int left) throws IOException {
    try {
      while (writes.size() > left) {
        writes
            .remove()
            .toCompletionStage()
            .toCompletableFuture()
            .get(timeout.toMillis(), TimeUnit.MILLISECONDS);
      }
    } catch (ExecutionException | TimeoutException | InterruptedException e) {
      throw new IOException("the client does not read", e);
    }
  }

  /** Once a body has begun, only a broken transfer can tell the client. Never blocks. */
  void refuse(Problem problem) {
    if (response.headWritten() || response.closed()) {
      abort();
      return;
    }
    List.of("Content-Length", "Transfer-Encoding", "ETag", "Last-Modified")
        .forEach(response.headers()::remove);
    if (problem.status() != 416) {
      response.headers().remove("Content-Range");
    }
    if (problem.status() == 401) {
      set("WWW-Authenticate", Problem.CHALLENGE);
    }
    if (problem instanceof BusyException) {
      set("Retry-After", "1");
    }
    if (declaresABody() && !body.hasEnded() && exchange.request().version() != HttpVersion.HTTP_2) {
      set("Connection", "close");
    }
    response
        .setStatusCode(problem.status())
        .putHeader("Content-Type", Problem.MEDIA_TYPE)
        .end(problem.toJson());
  }

  void abort() {
    if (exchange.request().version() == HttpVersion.HTTP_2) {
      response.reset();
    } else {
      // Vert.x's own close would wait for writes that a stalled client never takes.
      var unused =
          ((ConnectionBase) exchange.request().connection())
              .channelHandlerContext()
              .flush()
              .close();
    }
  }

  /** A client that is still sending gets a moment to read the reply. */
  void finish() {
    body.discardTheRest();
    if (!body.hasEnded()) {
      exchange
          .vertx()
          .setTimer(
              MILLIS_TO_READ_A_REFUSAL,
              over -> {
                if (!body.hasEnded()) {
                  abort();
                }
              });
    }
  }
}
