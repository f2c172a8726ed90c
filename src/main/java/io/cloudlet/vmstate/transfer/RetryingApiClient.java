package io.cloudlet.vmstate.transfer;

import static io.cloudlet.store.files.JsonFormat.JSON;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.databind.JsonNode;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.replication.Backoff;
import java.io.ByteArrayOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.ConnectException;
import java.net.HttpURLConnection;
import java.net.URI;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.LongConsumer;
import javax.net.ssl.HttpsURLConnection;
import javax.net.ssl.SSLSocketFactory;
import org.jspecify.annotations.Nullable;

/**
 * Calls a node's API over a link that may break. A call is retried for a limited time after an I/O
 * failure or a temporary refusal, so it must be safe to repeat. Any thread may call it. Calls
 * block, and fail with a {@link Problem}.
 */
public final class RetryingApiClient {
  public static final String BYTES = "application/octet-stream";
  private static final Duration MAX_SILENCE = Duration.ofSeconds(30);
  private static final Duration TIME_TO_CONNECT = Duration.ofSeconds(5);
  private static final int MAX_RESPONSE_BYTES = 4 << 20;
  private static final int STEP = 32 * 1024;

  /** A node's API address and token. If {@code tls} is null, https uses the JDK's trust store. */
  public record Address(URI api, String token, @Nullable SSLSocketFactory tls) {
    @Override
    public String toString() {
      return api.toString();
    }
  }

  private final Address address;
  private final Duration retryTimeout;
  private final LongConsumer received;
  private final LongAdder moved = new LongAdder();
  private volatile boolean hasResponded;

  /**
   * Creates a client that retries a call for {@code retryTimeout}, but only once the node has
   * responded to some call. {@code received} is told the number of body bytes read, and may block
   * to throttle them.
   */
  public RetryingApiClient(Address address, Duration retryTimeout, LongConsumer received) {
    this.address = address;
    this.retryTimeout = retryTimeout;
    this.received = received;
  }

  /** Returns the number of body bytes sent and received. */
  public long bytesMoved() {
    return moved.sum();
  }

  public <T> T get(String target, Class<T> type) {
    return parse(call("GET", target, Map.of(), new byte[0]), type);
  }

  public <T> T parse(byte[] json, Class<T> type) {
    try {
      return requireNonNull(JSON.readValue(json, type));
    } catch (IOException | RuntimeException e) {
      throw notANode();
    }
  }

  public static byte[] json(Object value) {
    return JSON.valueToTree(value).toString().getBytes(UTF_8);
  }

  private Problem notANode() {
    return new Problem(502, address + " is not a node's API port.");
  }

  public byte[] call(String method, String target, Map<String, String> headers, byte[] body) {
    return call(method, target, headers, body, MAX_SILENCE);
  }

  public byte[] call(
      String method,
      String target,
      Map<String, String> headers,
      byte[] body,
      Duration readTimeout) {
    Backoff backoff = null;
    while (true) {
      try {
        return callOnce(method, target, headers, body, readTimeout);
      } catch (IOException e) {
        backoff =
            backoff != null ? backoff : new Backoff(hasResponded ? retryTimeout : Duration.ZERO);
        if (!backoff.allowsAnotherTry()) {
          throw new Problem(
              504,
              (e instanceof ConnectException
                  ? "Cannot connect to " + address + "; is the node running?"
                  : "The link to " + address + " failed: " + e.getMessage()));
        }
      }
    }
  }

  private byte[] callOnce(
      String method, String target, Map<String, String> headers, byte[] body, Duration readTimeout)
      throws IOException {
    HttpURLConnection http =
        (HttpURLConnection) URI.create(address.api() + target).toURL().openConnection();
    if (http instanceof HttpsURLConnection https && address.tls() != null) {
      https.setSSLSocketFactory(address.tls());
    }
    http.setRequestMethod(method);
    http.setInstanceFollowRedirects(false);
    http.setConnectTimeout((int) TIME_TO_CONNECT.toMillis());
    http.setReadTimeout((int) readTimeout.toMillis());
    http.setRequestProperty("Authorization", "Bearer " + address.token());
    headers.forEach(http::setRequestProperty);
    if (method.equals("POST")) {
      send(http, body);
    }
    int status = http.getResponseCode();
    // A content port would pass the request on to its origin.
    if (http.getHeaderField("Cache-Status") != null) {
      throw notANode();
    }
    hasResponded = true;
    byte[] response =
        receive(
            status < 400 ? http.getInputStream() : http.getErrorStream(),
            status < 400 ? http.getContentLengthLong() : -1);
    if (status < 300) {
      return response;
    }
    boolean explained = Problem.MEDIA_TYPE.equals(http.getContentType()) && response.length > 0;
    String detail =
        explained
            ? parse(response, JsonNode.class).path("detail").asText()
            : address + (status == 401 ? " refused the token." : " answered " + status + ".");
    if (http.getHeaderField("Retry-After") != null || (!explained && status >= 502)) {
      throw new IOException(detail);
    }
    throw new Problem(status, detail);
  }

  // Socket writes have no timeout, so a timer disconnects if one stalls.
  private void send(HttpURLConnection http, byte[] body) throws IOException {
    http.setDoOutput(true);
    http.setRequestProperty("Content-Type", BYTES);
    http.setFixedLengthStreamingMode(body.length);
    try (OutputStream out = http.getOutputStream()) {
      for (int at = 0; at < body.length; at += STEP) {
        CompletableFuture<Boolean> written = new CompletableFuture<>();
        var unused =
            written
                .completeOnTimeout(false, MAX_SILENCE.toSeconds(), TimeUnit.SECONDS)
                .thenAccept(
                    inTime -> {
                      if (!inTime) {
                        http.disconnect();
                      }
                    });
        try {
          out.write(body, at, Math.min(STEP, body.length - at));
        } finally {
          written.complete(true);
        }
        moved.add(Math.min(STEP, body.length - at));
      }
    }
  }

  private byte[] receive(@Nullable InputStream body, long declared) throws IOException {
    ByteArrayOutputStream response = new ByteArrayOutputStream();
    try (InputStream in = requireNonNullElse(body, InputStream.nullInputStream())) {
      byte[] step = new byte[STEP];
      for (int count = in.read(step); count >= 0; count = in.read(step)) {
        if (response.size() + count > MAX_RESPONSE_BYTES) {
          throw notANode();
        }
        response.write(step, 0, count);
        moved.add(count);
        received.accept(count);
      }
    }
    if (response.size() < declared) {
      throw new EOFException("the reply was cut short");
    }
    return response.toByteArray();
  }
}
