package io.cloudlet.delivery.content;

import static java.util.Objects.requireNonNull;

import io.cloudlet.delivery.Commons;
import io.cloudlet.delivery.Delivery;
import io.cloudlet.delivery.Lane;
import io.cloudlet.delivery.exchange.Answer;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Outcome.Reason;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.origin.OriginClient;
import io.cloudlet.delivery.origin.Route;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.CheckedBody;
import io.cloudlet.delivery.stream.Loop;
import io.cloudlet.delivery.stream.StreamBody;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.Storability;
import io.cloudlet.freshness.Validators;
import io.cloudlet.store.ObjectFile;
import io.netty.handler.codec.http.TooLongHttpHeaderException;
import io.netty.handler.codec.http.TooLongHttpLineException;
import io.vertx.core.Future;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;

/**
 * One event loop's share of the content port. It is a plain Vert.x server: a router would slow
 * every hit.
 */
public final class ContentServer {
  private static final int LONGEST_REQUEST_LINE = 8 * 1024;
  private static final int LARGEST_HEAD = 32 * 1024;
  private static final Duration TIME_TO_READ_AN_EARLY_REPLY = Duration.ofSeconds(2);
  private static final List<String> SET_BY_THE_CACHE = List.of("host", "expect", "content-length");
  private static final List<String> CLIENT_CACHE_CONTROL = List.of("cache-control", "pragma");

  /**
   * How the port behaves.
   *
   * @param via this node's member of {@code Via}, by which it knows a request that has come round
   * @param idle how long a connection may move no byte
   * @param connections permits shared by all event loops
   */
  public record Options(
      String node,
      String via,
      Route route,
      boolean ignoreClientCacheControl,
      Duration idle,
      Semaphore connections) {}

  private final Loop loop;
  private final Commons commons;
  private final Delivery delivery;
  private final ReplyWriter writer;
  private final Options options;

  public ContentServer(Lane lane, Options options) {
    this.options = options;
    loop = lane.loop();
    commons = lane.commons();
    delivery = new Delivery(lane);
    writer = new ReplyWriter(loop, options.node(), commons.traffic(), commons.clock());
  }

  public Future<HttpServer> listen(String host, int port) {
    return loop.vertx()
        .createHttpServer(
            new HttpServerOptions()
                .setHttp2ClearTextEnabled(false)
                .setHandle100ContinueAutomatically(true)
                .setMaxInitialLineLength(LONGEST_REQUEST_LINE)
                .setMaxHeaderSize(LARGEST_HEAD)
                .setMaxChunkSize(ObjectFile.BLOCK_SIZE)
                .setIdleTimeout((int) options.idle().toSeconds()))
        .exceptionHandler(endsInAClose -> {})
        .connectionHandler(this::admit)
        .invalidRequestHandler(this::refuseMalformed)
        .requestHandler(this::handle)
        .listen(port, host);
  }

  private void admit(HttpConnection connection) {
    connection.exceptionHandler(endsInAClose -> {});
    if (options.connections().tryAcquire()) {
      connection.closeHandler(closed -> options.connections().release());
    } else {
      connection.close();
    }
  }

  private void refuseMalformed(HttpServerRequest request) {
    Throwable cause = request.decoderResult().cause();
    Problem problem = new Problem(400, "The request is not valid HTTP.");
    if (cause instanceof TooLongHttpLineException) {
      problem =
          new Problem(414, "The request line may have at most " + LONGEST_REQUEST_LINE + " bytes.");
    } else if (cause instanceof TooLongHttpHeaderException) {
      problem = new Problem(431, "The header fields may have at most " + LARGEST_HEAD + " bytes.");
    }
    writer.fail(request, problem).onComplete(sent -> request.connection().close());
  }

  private void handle(HttpServerRequest request) {
    Future<Void> replied;
    try {
      replied = respond(request, askOf(request));
    } catch (RuntimeException refusal) {
      replied = writer.fail(request, refusal);
    }
    if (hasBody(request)) {
      replied.onComplete(over -> closeIfStillSending(request));
    }
  }

  private Ask askOf(HttpServerRequest request) {
    if (request.method().equals(HttpMethod.CONNECT)) {
      throw new Problem(501, "This is a reverse proxy: it opens no tunnels.");
    }
    Fields fields = Fields.from(request.headers()).endToEnd().without(SET_BY_THE_CACHE);
    if (fields.members("via").contains(options.via())) {
      throw new Problem(508, "The origin leads back to this node.");
    }
    return new Ask(
        options.route().urlOf(request.uri()),
        options.ignoreClientCacheControl() ? fields.without(CLIENT_CACHE_CONTROL) : fields,
        commons.clock().millis());
  }

  private Future<Void> respond(HttpServerRequest request, Ask ask) {
    HttpMethod method = request.method();
    boolean reads = method.equals(HttpMethod.GET) || method.equals(HttpMethod.HEAD);
    boolean cacheable = reads && !hasBody(request) && !Storability.needsOrigin(ask.fields());
    Answer hit = cacheable ? delivery.fromMemory(ask) : null;
    if (hit != null) {
      return writer.write(request, unlessClientHas(ask, hit));
    }
    if (!commons.transfers().tryAcquire()) {
      throw new Problem(503, "This node has as many transfers open as its heap allows.");
    }
    return Future.succeededFuture()
        .compose(
            started ->
                cacheable
                    ? (method.equals(HttpMethod.GET) ? delivery.get(ask) : delivery.head(ask))
                        .map(found -> unlessClientHas(ask, found))
                    : delivery.pass(
                        method, ask, uploadOf(request), reads ? Reason.BYPASS : Reason.METHOD))
        .compose(answer -> writer.write(request, answer), failure -> writer.fail(request, failure))
        .andThen(over -> commons.transfers().release());
  }

  private static Answer unlessClientHas(Ask ask, Answer answer) {
    Reply reply = answer.reply();
    return Validators.clientHas(ask.fields(), reply.head())
        ? new Answer(reply.withHead(Validators.notModified(reply.head())), answer.outcome())
        : answer;
  }

  private static boolean hasBody(HttpServerRequest request) {
    String length = request.getHeader("content-length");
    return request.headers().contains("transfer-encoding")
        || (length != null && !length.equals("0"));
  }

  private OriginClient.@Nullable Upload uploadOf(HttpServerRequest request) {
    String declared = request.getHeader("content-length");
    String coding = request.getHeader("transfer-encoding");
    if (coding != null && !coding.strip().equalsIgnoreCase("chunked")) {
      throw new Problem(501, "The only transfer coding understood is 'chunked'.");
    }
    if (coding == null && declared == null) {
      return null;
    }
    long length = coding == null ? Long.parseLong(requireNonNull(declared)) : -1;
    Body body = new StreamBody(loop, request, options.idle(), bytes -> {}, () -> {});
    return new OriginClient.Upload(
        new CheckedBody(body, length, failure -> new Problem(400, "The request's body broke off.")),
        length);
  }

  // The rest of an unwanted body is read and dropped, but not for ever.
  private void closeIfStillSending(HttpServerRequest request) {
    if (!request.isEnded()) {
      loop.after(
          TIME_TO_READ_AN_EARLY_REPLY,
          () -> {
            if (!request.isEnded()) {
              request.connection().close();
            }
          });
    }
  }
}
