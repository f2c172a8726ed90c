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
 * Calls a node's API over a link that may break. Every call can be repeated, and is, for a while. A
 * failure is a {@link Problem}.
 */
public final class RetryingApiClient {
  public static final String BYTES = "application/octet-stream";
  private static final Duration MAX_SILENCE = Duration.ofSeconds(30);
  private static final Duration TIME_TO_CONNECT = Duration.ofSeconds(5);
  private static final int MAX_REPLY = 4 << 20;
  private static final int STEP = 32 * 1024;

  /** Where to call. Without {@code tls}, https trusts what the JDK does. */
  public record Address(URI api, String token, @Nullable SSLSocketFactory tls) {
    @Override
    public String toString() {
      return api.toString();
    }
  }

  private final Address address;
  private final Duration patience;
  private final LongConsumer received;
  private final LongAdder moved = new LongAdder();
  private volatile boolean hasAnswered;

  /**
   * {@code patience} starts to count once the node has answered at all. {@code received} hears of
   * body bytes, and may hold them up.
   */
  public RetryingApiClient(Address address, Duration patience, LongConsumer received) {
    this.address = address;
    this.patience = patience;
    this.received = received;
  }

  /** Body bytes, both ways. */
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

  public byte[] call(String method, String target, Map<String, String> fields, byte[] body) {
    return call(method, target, fields, body, MAX_SILENCE);
  }

  public byte[] call(
      String method, String target, Map<String, String> fields, byte[] body, Duration silence) {
    Backoff tries = null;
    while (true) {
      try {
        return once(method, target, fields, body, silence);
      } catch (IOException e) {
        tries = tries != null ? tries : new Backoff(hasAnswered ? patience : Duration.ZERO);
        if (!tries.allowsAnotherTry()) {
          throw new Problem(
              504,
              (e instanceof ConnectException
                  ? "Cannot connect to " + address + "; is the node running?"
                  : "The link to " + address + " failed: " + e.getMessage()));
        }
      }
    }
  }

  private byte[] once(
      String method, String target, Map<String, String> fields, byte[] body, Duration silence)
      throws IOException {
    HttpURLConnection http =
        (HttpURLConnection) URI.create(address.api() + target).toURL().openConnection();
    if (http instanceof HttpsURLConnection https && address.tls() != null) {
      https.setSSLSocketFactory(address.tls());
    }
    http.setRequestMethod(method);
    http.setInstanceFollowRedirects(false);
    http.setConnectTimeout((int) TIME_TO_CONNECT.toMillis());
    http.setReadTimeout((int) silence.toMillis());
    http.setRequestProperty("Authorization", "Bearer " + address.token());
    fields.forEach(http::setRequestProperty);
    if (method.equals("POST")) {
      send(http, body);
    }
    int status = http.getResponseCode();
    // A content port would pass the request on to its origin.
    if (http.getHeaderField("Cache-Status") != null) {
      throw notANode();
    }
    hasAnswered = true;
    byte[] reply =
        receive(
            status < 400 ? http.getInputStream() : http.getErrorStream(),
            status < 400 ? http.getContentLengthLong() : -1);
    if (status < 300) {
      return reply;
    }
    boolean explained = Problem.MEDIA_TYPE.equals(http.getContentType()) && reply.length > 0;
    String detail =
        explained
            ? parse(reply, JsonNode.class).path("detail").asText()
            : address + (status == 401 ? " refused the token." : " answered " + status + ".");
    if (http.getHeaderField("Retry-After") != null || (!explained && status >= 502)) {
      throw new IOException(detail);
    }
    throw new Problem(status, detail);
  }

  // A socket's writes have no deadline of their own.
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
    ByteArrayOutputStream reply = new ByteArrayOutputStream();
    try (InputStream in = requireNonNullElse(body, InputStream.nullInputStream())) {
      byte[] step = new byte[STEP];
      for (int count = in.read(step); count >= 0; count = in.read(step)) {
        if (reply.size() + count > MAX_REPLY) {
          throw notANode();
        }
        reply.write(step, 0, count);
        moved.add(count);
        received.accept(count);
      }
    }
    if (reply.size() < declared) {
      throw new EOFException("the reply was cut short");
    }
    return reply.toByteArray();
  }
}
