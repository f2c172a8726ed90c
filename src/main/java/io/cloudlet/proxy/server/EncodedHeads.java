package io.cloudlet.proxy.server;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.proxy.filter.TokenFilter;
import io.cloudlet.proxy.message.CacheResult;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.vertx.core.MultiMap;
import io.vertx.core.http.HttpHeaders;
import org.jspecify.annotations.Nullable;

/**
 * Encodes response heads as HTTP/1.1 bytes for the fast path, and caches recent ones. The head of a
 * stored response changes only once a second, with its age. Each event loop has its own instance.
 */
final class EncodedHeads {
  private static final int SLOTS = 1024;
  private static final int MAX_CACHED_HEAD_BYTES = 2048;

  @SuppressWarnings("ArrayRecordComponent") // These are never compared.
  private record Encoded(ResponseHead head, long age, boolean guarded, byte[] bytes) {}

  private final ContentOptions options;
  private final @Nullable Encoded[] cache = new Encoded[SLOTS];

  EncodedHeads(ContentOptions options) {
    this.options = options;
  }

  /**
   * Returns the encoded head, or throws an {@link IllegalArgumentException} if a header is invalid.
   */
  @SuppressWarnings("ReferenceEquality") // A head in memory is the very same one each time.
  byte[] of(CacheResult hit, TokenFilter.RoutedRequest routed, long now) {
    ResponseHead head = hit.response().head();
    long age = head.ageAt(now) / 1000;
    boolean guarded = routed.guard() != null;
    int slot = System.identityHashCode(head) % SLOTS;
    Encoded cached = cache[slot];
    if (cached != null
        && cached.head() == head
        && cached.age() == age
        && cached.guarded() == guarded) {
      return cached.bytes();
    }
    MultiMap headers = HttpHeaders.headers();
    hit.writeHeaders(headers, options.node(), now);
    if (guarded) {
      TokenFilter.keepPrivate(headers);
    }
    options.cors().addHeaders(routed.request().headers().get("origin"), headers);
    StringBuilder text =
        new StringBuilder(512)
            .append("HTTP/1.1 ")
            .append(HttpResponseStatus.valueOf(head.status()))
            .append("\r\n");
    headers.forEach(
        line -> text.append(line.getKey()).append(": ").append(line.getValue()).append("\r\n"));
    byte[] bytes = text.append("\r\n").toString().getBytes(ISO_8859_1);
    if (bytes.length <= MAX_CACHED_HEAD_BYTES && options.cors().origins().isEmpty()) {
      cache[slot] = new Encoded(head, age, guarded, bytes);
    }
    return bytes;
  }
}
