package io.cloudlet.vmstate.transfer;

import static io.cloudlet.store.files.JsonFormat.JSON;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.databind.JsonNode;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.replication.Backoff;
import java.io.IOException;
import java.net.ConnectException;
import java.net.URI;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.LongConsumer;
import javax.net.ssl.SSLSocketFactory;
import org.jspecify.annotations.Nullable;

/**
 * Calls a node's API over a link that may break. A call is retried for a limited time after an I/O
 * failure or a temporary refusal, so it must be safe to repeat. Any thread may call it. Calls
 * block, and fail with a {@link Problem}.
 */
public final class RetryingApiClient {
  public static final String BYTES = "application/octet-stream";

  private static final int MAX_RESPONSE_BYTES = 4 << 20;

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
    return call(method, target, headers, body, HttpCall.MAX_SILENCE);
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
    HttpCall call =
        new HttpCall(method, address.api() + target)
            .tls(address.tls())
            .token(address.token())
            .headers(headers)
            .readTimeout(readTimeout)
            .send(body, moved::add);
    if (call.reachedAContentPort()) {
      throw notANode();
    }
    hasResponded = true;
    AtomicInteger size = new AtomicInteger();
    byte[] response =
        call.body(
            count -> {
              if (size.addAndGet(count) > MAX_RESPONSE_BYTES) {
                throw notANode();
              }
              moved.add(count);
              received.accept(count);
            });
    int status = call.status();
    if (status < 300) {
      return response;
    }
    boolean explained =
        Problem.MEDIA_TYPE.equals(call.header("Content-Type")) && response.length > 0;
    String detail =
        explained
            ? parse(response, JsonNode.class).path("detail").asText()
            : address + (status == 401 ? " refused the token." : " answered " + status + ".");
    if (call.header("Retry-After") != null || (!explained && status >= 502)) {
      throw new IOException(detail);
    }
    throw new Problem(status, detail);
  }
}
