package io.cloudlet.delivery.origin;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Complaints;
import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.exchange.Source;
import io.cloudlet.delivery.exchange.Traffic;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.CheckedBody;
import io.cloudlet.delivery.stream.Loop;
import io.cloudlet.delivery.stream.StreamBody;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Validators;
import io.cloudlet.store.ObjectFile;
import io.vertx.core.Future;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpClosedException;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.PoolOptions;
import java.io.IOException;
import java.time.Duration;
import java.time.InstantSource;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.WeakHashMap;
import org.jspecify.annotations.Nullable;

/** One event loop's connections to the origin. Every failure is an {@link OriginFailure}. */
public final class OriginClient {
  private static final Complaints COMPLAINTS = new Complaints(OriginClient.class);
  private static final int LARGEST_HEAD = 64 * 1024;
  // Many origins build links from these, and a stored reply goes to clients that never sent them.
  private static final List<String> NOT_IN_THE_KEY =
      List.of(
          "forwarded",
          "x-forwarded-host",
          "x-forwarded-port",
          "x-forwarded-prefix",
          "x-forwarded-proto",
          "x-forwarded-scheme",
          "x-original-url",
          "x-rewrite-url",
          "x-http-method-override");

  /** A request's body, of a known length or -1. */
  public record Upload(Body body, long length) {}

  private final Loop loop;
  private final Route route;
  private final String via;
  private final Duration timeout;
  private final Traffic traffic;
  private final InstantSource clock;
  private final HttpClient client;
  private final Set<HttpConnection> used = Collections.newSetFromMap(new WeakHashMap<>());

  /** {@code via} is this node's member of the {@code Via} field. */
  public OriginClient(
      Loop loop,
      Route route,
      String via,
      Duration timeout,
      int connections,
      Traffic traffic,
      InstantSource clock) {
    this.loop = loop;
    this.route = route;
    this.via = via;
    this.timeout = timeout;
    this.traffic = traffic;
    this.clock = clock;
    client =
        loop.vertx()
            .createHttpClient(
                new HttpClientOptions()
                    .setConnectTimeout((int) timeout.toMillis())
                    .setMaxChunkSize(ObjectFile.BLOCK_SIZE)
                    .setMaxHeaderSize(LARGEST_HEAD),
                new PoolOptions()
                    .setHttp1MaxSize(connections)
                    .setMaxWaitQueueSize(8 * connections));
  }

  /** A GET whose reply may be shared. It has these conditions in place of the client's own. */
  public Future<Reply> get(Ask ask, Fields conditions) {
    Fields fields =
        ask.fields()
            .without(NOT_IN_THE_KEY)
            .without(Validators.CLIENT_CONDITIONS)
            .replacing(conditions);
    return send(HttpMethod.GET, ask.url(), fields, null);
  }

  public Future<Reply> send(HttpMethod method, String url, Fields fields, @Nullable Upload upload) {
    return attempt(method, url, fields.appending("Via", via), upload)
        .recover(
            failure -> {
              if (upload != null) {
                upload.body().close();
              }
              if (failure instanceof Problem) {
                return Future.failedFuture(failure);
              }
              COMPLAINTS.warn("A request to the origin failed", failure);
              return Future.failedFuture(OriginFailure.of(failure));
            });
  }

  private Future<Reply> attempt(
      HttpMethod method, String url, Fields fields, @Nullable Upload upload) {
    boolean repeatable =
        upload == null && (method.equals(HttpMethod.GET) || method.equals(HttpMethod.HEAD));
    return Future.succeededFuture(url)
        .compose(
            known ->
                client.request(
                    route
                        .requestFor(known)
                        .setMethod(method)
                        .setConnectTimeout(timeout.toMillis())))
        .compose(
            request -> {
              boolean reused = !used.add(request.connection());
              return exchange(request, fields, upload)
                  .recover(
                      failure -> {
                        request.reset();
                        // The origin may close an idle connection just as it is used. Each retry
                        // uses one up.
                        boolean closedIdle =
                            reused
                                && (failure instanceof HttpClosedException
                                    || failure instanceof IOException);
                        return repeatable && closedIdle
                            ? attempt(method, url, fields, null)
                            : Future.failedFuture(failure);
                      });
            });
  }

  private Future<Reply> exchange(
      HttpClientRequest request, Fields fields, @Nullable Upload upload) {
    request.connection().exceptionHandler(reportedByTheRequest -> {});
    request.exceptionHandler(reportedByTheResponse -> {});
    fields.lines().forEach(line -> request.headers().add(line.name(), line.value()));
    long sentAt = clock.millis();
    Future<Reply> reply = request.response().map(response -> replyOf(request, response, sentAt));
    if (upload == null) {
      request.end();
      return loop.within(timeout, reply, Reply::close);
    }
    return new Uploading(loop, request, upload, timeout).until(reply);
  }

  private Reply replyOf(HttpClientRequest request, HttpClientResponse response, long sentAt) {
    Body body =
        new StreamBody(
            loop,
            response,
            timeout,
            bytes -> traffic.addBytes(Source.ORIGIN, bytes),
            request::reset);
    int status = response.statusCode();
    if (status < 200 || status > 999) {
      throw new OriginFailure("The origin answered with the status " + status + ".");
    }
    Fields fields = Fields.from(response.headers());
    String location = fields.get("location");
    if (location != null) {
      fields = fields.replacing(Fields.of("Location", route.relocated(location)));
    }
    ReplyHead head = ReplyHead.received(status, fields, sentAt, clock.millis());
    boolean bodiless = status == 304 || request.getMethod().equals(HttpMethod.HEAD);
    return new Reply(head, new CheckedBody(body, bodiless ? 0 : head.length(), OriginFailure::of));
  }
}
